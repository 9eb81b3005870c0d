/** ML-KEM-768 (FIPS 203) from @noble/post-quantum. */
import { ml_kem768 } from '@noble/post-quantum/ml-kem.js';
import { orNull } from '../attempt.ts';
import type { KeyPair, Random } from '../provider.ts';

export function mlKemKeyPair(random: Random): KeyPair {
  const { publicKey, secretKey } = ml_kem768.keygen(random(64));
  return {
    publicKey,
    // Only a wrong length fails. Any other bad ciphertext gives a secret that the peer cannot know (§7.3).
    sharedSecret: (ciphertext): Uint8Array | null => orNull(() => ml_kem768.decapsulate(ciphertext, secretKey)),
  };
}

export function encapsulate(
  publicKey: Uint8Array,
  random: Random,
): { ciphertext: Uint8Array; secret: Uint8Array } | null {
  const message = random(32);
  const result = orNull(() => ml_kem768.encapsulate(publicKey, message));
  return result && { ciphertext: result.cipherText, secret: result.sharedSecret };
}
