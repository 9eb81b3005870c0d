/** Keys and ECDH on the NIST curves, from @noble/curves. */
import { copy, toBigInt } from '../../wire/bytes.ts';
import { orNull } from '../attempt.ts';
import type { CurveName, KeyPair, Random } from '../provider.ts';
import { sample } from '../random.ts';
import { nistCurve, nistCurveForBase } from './nist-curves.ts';

export const CURVE_BITS: Readonly<Record<CurveName, number>> = { 'P-256': 256, 'P-384': 384, 'P-521': 521 };

export function scalarLength(curve: CurveName): number {
  return Math.ceil(CURVE_BITS[curve] / 8);
}

export function toScalar(curve: CurveName, bytes: Uint8Array): bigint | undefined {
  const scalar = toBigInt(bytes);
  return nistCurve(curve).Point.Fn.isValidNot0(scalar) ? scalar : undefined;
}

/** A uniform private key, by rejection (FIPS 186-5 §A.2.2). A second draw is needed once in 2^32 keys at most. */
export function randomScalar(curve: CurveName, random: Random): Uint8Array {
  return sample(8, (): Uint8Array | undefined => {
    const bytes = copy(random(scalarLength(curve)));
    bytes[0] = (bytes[0] as number) & (0xff >> (8 * bytes.length - CURVE_BITS[curve]));
    return toScalar(curve, bytes) === undefined ? undefined : bytes;
  });
}

export function publicPoint(curve: CurveName, scalar: Uint8Array): Uint8Array {
  return nistCurveForBase(curve).getPublicKey(scalar, false);
}

export function isValidPoint(curve: CurveName, point: Uint8Array): boolean {
  return nistCurve(curve).utils.isValidPublicKey(point);
}

/** The one form that TLS allows in a key exchange (RFC 8446 §4.2.8.2, RFC 8422 §5.1.2). */
export function isUncompressed(curve: CurveName, point: Uint8Array): boolean {
  return point[0] === 4 && point.length === 1 + 2 * scalarLength(curve);
}

export function ecdhKeyPair(curve: CurveName, random: Random): KeyPair {
  const scalar = randomScalar(curve, random);
  return {
    publicKey: publicPoint(curve, scalar),
    sharedSecret: (peer): Uint8Array | null =>
      isUncompressed(curve, peer) ? orNull(() => nistCurve(curve).getSharedSecret(scalar, peer, true).slice(1)) : null,
  };
}
