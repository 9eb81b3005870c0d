/**
 * AEADs for records, from @noble/ciphers.
 *
 * noble keeps its key schedule and GHASH tables in shared scratch space, which it fills and wipes on each call. So an
 * `Aead` holds its key and nothing more.
 */
import { gcm } from '@noble/ciphers/aes.js';
import { chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { copy } from '../../wire/bytes.ts';
import { MAX_PLAINTEXT } from '../../wire/limits.ts';
import { orNull } from '../attempt.ts';
import { AEAD_TAG_LENGTH, type Aead, type AeadName } from '../provider.ts';

/** Below this, aligning costs more than it gains. */
const MIN_LENGTH_TO_ALIGN = 256;
/** Room for a whole record (RFC 8446 §5.2). */
const SCRATCH_LENGTH = MAX_PLAINTEXT + 256;

let scratch: Uint8Array | undefined;

/**
 * `bytes` itself, or a copy that is good until the next call. noble works by words only on data that starts at a
 * multiple of four, which a record's body seldom does; by bytes it is up to a quarter slower.
 */
function aligned(bytes: Uint8Array): Uint8Array {
  if (bytes.byteOffset % 4 === 0 || bytes.length < MIN_LENGTH_TO_ALIGN || bytes.length > SCRATCH_LENGTH) return bytes;
  scratch ??= new Uint8Array(SCRATCH_LENGTH);
  scratch.set(bytes);
  return scratch.subarray(0, bytes.length);
}

/** Throws unless `key` is as long as the cipher's name says: AES would take either length. */
export function checkAeadKey(name: AeadName, key: Uint8Array): void {
  const length = name === 'aes-128-gcm' ? 16 : 32;
  if (key.length !== length) throw new TypeError(`${name} takes a key of ${length} bytes`);
}

export function aead(name: AeadName, key: Uint8Array): Aead {
  checkAeadKey(name, key);
  const cipher = name === 'chacha20-poly1305' ? chacha20poly1305 : gcm;
  const ownKey = copy(key);
  return {
    seal(nonce, additionalData, buffer): void {
      const bound = cipher(ownKey, nonce, additionalData);
      const work = aligned(buffer);
      const plaintext = work.subarray(0, -AEAD_TAG_LENGTH);
      // Only ChaCha20 can write in place. Either way, no plaintext stays behind in the scratch space.
      if (cipher === gcm) work.set(bound.encrypt(plaintext));
      else bound.encrypt(plaintext, work);
      if (work !== buffer) buffer.set(work);
    },
    open(nonce, additionalData, sealed): Uint8Array | null {
      const bound = cipher(ownKey, nonce, additionalData);
      return orNull(() => bound.decrypt(aligned(sealed)));
    },
  };
}
