/** Record ciphers on node:crypto, which takes a new cipher object for each nonce. */
import crypto from 'node:crypto';
import { concat, copy, EMPTY } from '../../wire/bytes.ts';
import { orNull } from '../attempt.ts';
import { cbc as nobleCbc } from '../noble/cbc.ts';
import { checkAeadKey, aead as nobleAead } from '../noble/ciphers.ts';
import { AEAD_TAG_LENGTH, type Aead, type AeadName, type Cbc } from '../provider.ts';
import { chooser, plain, trialBytes } from './support.ts';

/** Without a fixed length, a truncated tag would be accepted. */
const AEAD_OPTIONS = { authTagLength: AEAD_TAG_LENGTH };

function nativeAead(name: AeadName, key: Uint8Array): Aead {
  checkAeadKey(name, key);
  // ChaCha20-Poly1305 is driven just as GCM is.
  const algorithm = name as crypto.CipherGCMTypes;
  const ownKey = copy(key);
  return {
    seal(nonce, additionalData, buffer): void {
      const length = buffer.length - AEAD_TAG_LENGTH;
      const cipher = crypto.createCipheriv(algorithm, ownKey, nonce, AEAD_OPTIONS);
      cipher.setAAD(additionalData);
      const head = cipher.update(buffer.subarray(0, length));
      const tail = cipher.final();
      buffer.set(head);
      buffer.set(tail, head.length);
      buffer.set(cipher.getAuthTag(), length);
    },
    open(nonce, additionalData, sealed): Uint8Array | null {
      const length = sealed.length - AEAD_TAG_LENGTH;
      if (length < 0) return null;
      const decipher = crypto.createDecipheriv(algorithm, ownKey, nonce, AEAD_OPTIONS);
      decipher.setAuthTag(sealed.subarray(length));
      decipher.setAAD(additionalData);
      const head = decipher.update(sealed.subarray(0, length));
      // The tag is checked here.
      const tail = orNull(() => decipher.final());
      return tail && join(head, tail);
    },
  };
}

/** OpenSSL leaves nothing for `final`, but other runtimes hold back a partial block. */
function join(head: Uint8Array, tail: Uint8Array): Uint8Array {
  return tail.length === 0 ? plain(head) : concat(head, tail);
}

function aeadTrial(create: typeof nativeAead, name: AeadName): Uint8Array {
  const cipher = create(name, trialBytes(name === 'aes-128-gcm' ? 16 : 32));
  const [nonce, additionalData, buffer] = [trialBytes(12), trialBytes(5), trialBytes(37)];
  cipher.seal(nonce, additionalData, buffer);
  const forged = cipher.open(nonce, trialBytes(4), buffer);
  return concat(buffer, cipher.open(nonce, additionalData, buffer) ?? EMPTY, Uint8Array.of(forged ? 1 : 0));
}

function nativeCbc(key: Uint8Array): Cbc {
  const algorithm = `aes-${8 * key.length}-cbc`;
  const ownKey = copy(key);
  const run = (cipher: crypto.Cipher | crypto.Decipher, blocks: Uint8Array): Uint8Array => {
    cipher.setAutoPadding(false);
    return join(cipher.update(blocks), cipher.final());
  };
  return {
    encrypt: (iv, plaintext): Uint8Array => run(crypto.createCipheriv(algorithm, ownKey, iv), plaintext),
    decrypt: (iv, ciphertext): Uint8Array => run(crypto.createDecipheriv(algorithm, ownKey, iv), ciphertext),
  };
}

function cbcTrial(create: typeof nativeCbc, name: string): Uint8Array {
  const cipher = create(trialBytes(name === 'aes-128-cbc' ? 16 : 32));
  return concat(cipher.encrypt(trialBytes(16), trialBytes(32)), cipher.decrypt(trialBytes(16), trialBytes(32)));
}

const aeadFor = /* @__PURE__ */ chooser([nativeAead], nobleAead, aeadTrial);
const cbcFor = /* @__PURE__ */ chooser([nativeCbc], nobleCbc, cbcTrial);

export function hasNativeAesGcm(): boolean {
  return aeadFor('aes-128-gcm') === nativeAead;
}

export function aead(name: AeadName, key: Uint8Array): Aead {
  return aeadFor(name)(name, key);
}

export function cbc(key: Uint8Array): Cbc {
  return cbcFor(`aes-${8 * key.length}-cbc`)(key);
}
