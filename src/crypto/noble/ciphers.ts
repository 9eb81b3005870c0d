/** Record ciphers from @noble/ciphers. */
import { cbc as aesCbc, gcm } from '@noble/ciphers/aes.js';
import { chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { copy } from '../../wire/bytes.ts';
import { orNull } from '../attempt.ts';
import { AEAD_TAG_LENGTH, type Aead, type AeadName, type Cbc } from '../provider.ts';

export function aead(name: AeadName, key: Uint8Array): Aead {
  const cipher = name === 'chacha20-poly1305' ? chacha20poly1305 : gcm;
  const ownKey = copy(key);
  return {
    seal(nonce, additionalData, buffer): void {
      buffer.set(cipher(ownKey, nonce, additionalData).encrypt(buffer.subarray(0, -AEAD_TAG_LENGTH)));
    },
    open(nonce, additionalData, sealed): Uint8Array | null {
      const bound = cipher(ownKey, nonce, additionalData);
      return orNull(() => bound.decrypt(sealed));
    },
  };
}

export function cbc(key: Uint8Array): Cbc {
  const ownKey = copy(key);
  return {
    encrypt: (iv, plaintext): Uint8Array => aesCbc(ownKey, iv, { disablePadding: true }).encrypt(plaintext),
    decrypt: (iv, ciphertext): Uint8Array => aesCbc(ownKey, iv, { disablePadding: true }).decrypt(ciphertext),
  };
}
