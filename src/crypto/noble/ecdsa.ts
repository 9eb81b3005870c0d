/** ECDSA from @noble/curves. */
import { orNull } from '../attempt.ts';
import type { EcPrivateKey, EcPublicKey, HashName } from '../provider.ts';
import type { Curve } from './curve.ts';
import { hash } from './hashes.ts';
import { NIST_CURVES } from './nist-curves.ts';

/** We hash the message ourselves, since TLS pairs any hash with any curve; and both values of s are valid in TLS. */
const SIGNATURE_FORM = { prehash: false, lowS: false, format: 'der' } as const;
export const ECDSA_ENTROPY_LENGTH = 32;

export function digestOf(name: HashName | 'none', message: Uint8Array): Uint8Array {
  return name === 'none' ? message : hash(name, message);
}

/** The nonce is RFC 6979's, hedged with `entropy` (§3.6): neither a bad random source nor a fault repeats it. */
export function signDigest(curve: Curve, scalar: Uint8Array, digest: Uint8Array, entropy: Uint8Array): Uint8Array {
  return curve.forBase().sign(digest, scalar, { extraEntropy: entropy, ...SIGNATURE_FORM });
}

export function verifyDigest(curve: Curve, key: Uint8Array, digest: Uint8Array, signature: Uint8Array): boolean {
  const { arithmetic } = curve;
  return orNull(() => arithmetic.verify(signature, digest, key, SIGNATURE_FORM)) ?? false;
}

export function ecdsaSign(
  key: EcPrivateKey,
  name: HashName | 'none',
  message: Uint8Array,
  entropy: Uint8Array,
): Uint8Array {
  return signDigest(NIST_CURVES[key.publicKey.curve], key.scalar, digestOf(name, message), entropy);
}

export function ecdsaVerify(
  key: EcPublicKey,
  name: HashName | 'none',
  message: Uint8Array,
  signature: Uint8Array,
): boolean {
  return verifyDigest(NIST_CURVES[key.curve], key.point, digestOf(name, message), signature);
}
