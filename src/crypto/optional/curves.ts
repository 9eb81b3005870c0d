/** ECDSA and ECDH on prime curves other than NIST's. */
import { Curve, type Domain } from '../noble/curve.ts';
import { ecdhKeyPair, isValidPoint, privateScalar, publicPoint, randomScalar } from '../noble/ec-keys.ts';
import { ECDSA_ENTROPY_LENGTH, signDigest, verifyDigest } from '../noble/ecdsa.ts';
import { once } from '../once.ts';
import type { KeyAlgorithm, KeyExchangeAlgorithm, OptionalCurveName } from './types.ts';

export interface CurveAlgorithm extends KeyAlgorithm, KeyExchangeAlgorithm {
  /** @internal */
  readonly curve: Curve;
}

function curveAlgorithm(name: OptionalCurveName, bits: number, domain: () => Domain): CurveAlgorithm {
  const curve = new Curve(name, bits, once(domain));
  const algorithm: CurveAlgorithm = {
    name,
    curve,
    isValid: (point) => isValidPoint(curve, point),
    privateKey(scalar) {
      const secret = privateScalar(curve, scalar);
      return { type: name, publicKey: { type: name, bytes: publicPoint(curve, secret) }, secret, algorithm };
    },
    generate: (random) => algorithm.privateKey(randomScalar(curve, random)),
    sign: (key, digest, random) => signDigest(curve, key.secret, digest, random(ECDSA_ENTROPY_LENGTH)),
    verify: (point, digest, signature) => verifyDigest(curve, point, digest, signature),
    generateKeyPair: (random) => ecdhKeyPair(curve, random),
  };
  return algorithm;
}

/**
 * Keys on the curve brainpoolP256r1 (RFC 5639 §3.4).
 *
 * @example
 * verifyChain({ leaf, roots, algorithms: [brainpoolP256r1] });
 */
export const brainpoolP256r1: CurveAlgorithm = /* @__PURE__ */ curveAlgorithm('brainpoolP256r1', 256, () => ({
  hash: 'sha256',
  p: 0xa9fb57dba1eea9bc3e660a909d838d726e3bf623d52620282013481d1f6e5377n,
  n: 0xa9fb57dba1eea9bc3e660a909d838d718c397aa3b561a6f7901e0e82974856a7n,
  a: 0x7d5a0975fc2c3057eef67530417affe7fb8055c126dc5c6ce94a4b44f330b5d9n,
  b: 0x26dc5c6ce94a4b44f330b5d9bbd77cbf958416295cf7e1ce6bccdc18ff8c07b6n,
  Gx: 0x8bd2aeb9cb7e57cb2c4b482ffc81b7afb9de27e1e3bd23c23a4453bd9ace3262n,
  Gy: 0x547ef835c3dac4fd97f8461a14611dc9c27745132ded8e545c1d54c72f046997n,
}));

/**
 * Keys on the curve brainpoolP384r1 (RFC 5639 §3.6).
 *
 * @example
 * verifyChain({ leaf, roots, algorithms: [brainpoolP384r1] });
 */
export const brainpoolP384r1: CurveAlgorithm = /* @__PURE__ */ curveAlgorithm('brainpoolP384r1', 384, () => ({
  hash: 'sha384',
  p: 0x8cb91e82a3386d280f5d6f7e50e641df152f7109ed5456b412b1da197fb71123acd3a729901d1a71874700133107ec53n,
  n: 0x8cb91e82a3386d280f5d6f7e50e641df152f7109ed5456b31f166e6cac0425a7cf3ab6af6b7fc3103b883202e9046565n,
  a: 0x7bc382c63d8c150c3c72080ace05afa0c2bea28e4fb22787139165efba91f90f8aa5814a503ad4eb04a8c7dd22ce2826n,
  b: 0x04a8c7dd22ce28268b39b55416f0447c2fb77de107dcd2a62e880ea53eeb62d57cb4390295dbc9943ab78696fa504c11n,
  Gx: 0x1d1c64f068cf45ffa2a63a81b7c13f6b8847a3e77ef14fe3db7fcafe0cbd10e8e826e03436d646aaef87b2e247d4af1en,
  Gy: 0x8abe1d7520f9c2a45cb1eb8e95cfd55262b70b29feec5864e19c054ff99129280e4646217791811142820341263c5315n,
}));

/**
 * Keys on the curve brainpoolP512r1 (RFC 5639 §3.7).
 *
 * @example
 * verifyChain({ leaf, roots, algorithms: [brainpoolP512r1] });
 */
export const brainpoolP512r1: CurveAlgorithm = /* @__PURE__ */ curveAlgorithm('brainpoolP512r1', 512, () => ({
  hash: 'sha512',
  p: BigInt(
    '0xaadd9db8dbe9c48b3fd4e6ae33c9fc07cb308db3b3c9d20ed6639cca70330871' +
      '7d4d9b009bc66842aecda12ae6a380e62881ff2f2d82c68528aa6056583a48f3',
  ),
  n: BigInt(
    '0xaadd9db8dbe9c48b3fd4e6ae33c9fc07cb308db3b3c9d20ed6639cca70330870' +
      '553e5c414ca92619418661197fac10471db1d381085ddaddb58796829ca90069',
  ),
  a: BigInt(
    '0x7830a3318b603b89e2327145ac234cc594cbdd8d3df91610a83441caea9863bc' +
      '2ded5d5aa8253aa10a2ef1c98b9ac8b57f1117a72bf2c7b9e7c1ac4d77fc94ca',
  ),
  b: BigInt(
    '0x3df91610a83441caea9863bc2ded5d5aa8253aa10a2ef1c98b9ac8b57f1117a7' +
      '2bf2c7b9e7c1ac4d77fc94cadc083e67984050b75ebae5dd2809bd638016f723',
  ),
  Gx: BigInt(
    '0x81aee4bdd82ed9645a21322e9c4c6a9385ed9f70b5d916c1b43b62eef4d0098e' +
      'ff3b1f78e2d0d48d50d1687b93b97d5f7c6d5047406a5e688b352209bcb9f822',
  ),
  Gy: BigInt(
    '0x7dde385d566332ecc0eabfa9cf7822fdf209f70024a57b1aa000c55b881f8111' +
      'b2dcde494a5f485e5bca4bd88a2763aed1ca2b2fa8f0540678cd1e0f3ad80892',
  ),
}));

/**
 * Keys on the curve secp256k1 (SEC 2 §2.4.1).
 *
 * @example
 * verifyChain({ leaf, roots, algorithms: [secp256k1] });
 */
export const secp256k1: CurveAlgorithm = /* @__PURE__ */ curveAlgorithm('secp256k1', 256, () => ({
  hash: 'sha256',
  p: 0xfffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc2fn,
  n: 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n,
  a: 0n,
  b: 7n,
  Gx: 0x79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798n,
  Gy: 0x483ada7726a3c4655da4fbfc0e1108a8fd17b448a68554199c47d08ffb10d4b8n,
}));
