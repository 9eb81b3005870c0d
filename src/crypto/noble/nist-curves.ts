/** The NIST curves (SP 800-186 §3.2.1). */
import type { ECDSA } from '@noble/curves/abstract/weierstrass.js';
import { once } from '../once.ts';
import type { CurveName } from '../provider.ts';
import { Curve, type Domain } from './curve.ts';

function nist(bits: number, numbers: () => Omit<Domain, 'a'>): Curve {
  return new Curve(
    `P-${bits}`,
    bits,
    once((): Domain => ({ ...numbers(), a: numbers().p - 3n })),
  );
}

export const NIST_CURVES: Readonly<Record<CurveName, Curve>> = {
  'P-256': /* @__PURE__ */ nist(256, () => ({
    hash: 'sha256',
    p: 2n ** 256n - 2n ** 224n + 2n ** 192n + 2n ** 96n - 1n,
    n: 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n,
    b: 0x5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604bn,
    Gx: 0x6b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296n,
    Gy: 0x4fe342e2fe1a7f9b8ee7eb4a7c0f9e162bce33576b315ececbb6406837bf51f5n,
  })),
  'P-384': /* @__PURE__ */ nist(384, () => ({
    hash: 'sha384',
    p: 2n ** 384n - 2n ** 128n - 2n ** 96n + 2n ** 32n - 1n,
    n: 0xffffffffffffffffffffffffffffffffffffffffffffffffc7634d81f4372ddf581a0db248b0a77aecec196accc52973n,
    b: 0xb3312fa7e23ee7e4988e056be3f82d19181d9c6efe8141120314088f5013875ac656398d8a2ed19d2a85c8edd3ec2aefn,
    Gx: 0xaa87ca22be8b05378eb1c71ef320ad746e1d3b628ba79b9859f741e082542a385502f25dbf55296c3a545e3872760ab7n,
    Gy: 0x3617de4a96262c6f5d9e98bf9292dc29f8f41dbd289a147ce9da3113b5f0b8c00a60b1ce1d7e819d7a431d7c90ea0e5fn,
  })),
  'P-521': /* @__PURE__ */ nist(521, () => ({
    hash: 'sha512',
    p: 2n ** 521n - 1n,
    n: BigInt(
      '0x1fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff' +
        'a51868783bf2f966b7fcc0148f709a5d03bb5c9b8899c47aebb6fb71e91386409',
    ),
    b: BigInt(
      '0x51953eb9618e1c9a1f929a21a0b68540eea2da725b99b315f3b8b489918ef109e1' +
        '56193951ec7e937b1652c0bd3bb1bf073573df883d2c34f1ef451fd46b503f00',
    ),
    Gx: BigInt(
      '0xc6858e06b70404e9cd9e3ecb662395b4429c648139053fb521f828af606b4d3dba' +
        'a14b5e77efe75928fe1dc127a2ffa8de3348b3c1856a429bf97e7e31c2e5bd66',
    ),
    Gy: BigInt(
      '0x11839296a789a3bc0045c8a5fb42c7d1bd998f54449579b446817afbd17273e662' +
        'c97ee72995ef42640c550b9013fad0761353c7086a272c24088be94769fd16650',
    ),
  })),
};

export function nistCurve(name: CurveName): ECDSA {
  return NIST_CURVES[name].arithmetic;
}
