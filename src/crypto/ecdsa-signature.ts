/** The two encodings of an ECDSA signature. */
import { DER } from '@noble/curves/abstract/der.js';
import { fromHex, toBigInt } from '../wire/bytes.ts';

/** Turns `r ‖ s` (IEEE P1363, as WebCrypto gives it) into the minimal DER that TLS and X.509 carry. */
export function p1363ToDer(signature: Uint8Array): Uint8Array {
  if (signature.length === 0 || signature.length % 2 !== 0) {
    throw new TypeError('a P1363 signature is two integers of equal length');
  }
  const half = signature.length / 2;
  return fromHex(DER.hexFromSig({ r: toBigInt(signature.subarray(0, half)), s: toBigInt(signature.subarray(half)) }));
}
