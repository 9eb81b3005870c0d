/** AES-CBC from @noble/ciphers, for the records of old suites. */
import { cbc as aesCbc } from '@noble/ciphers/aes.js';
import { copy } from '../../wire/bytes.ts';
import type { Cbc } from '../provider.ts';

export function cbc(key: Uint8Array): Cbc {
  const ownKey = copy(key);
  return {
    encrypt: (iv, plaintext): Uint8Array => aesCbc(ownKey, iv, { disablePadding: true }).encrypt(plaintext),
    decrypt: (iv, ciphertext): Uint8Array => aesCbc(ownKey, iv, { disablePadding: true }).decrypt(ciphertext),
  };
}
