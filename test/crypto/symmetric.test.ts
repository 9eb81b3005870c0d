import crypto from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { HASH_LENGTH } from '../../src/crypto/provider.ts';
import { concat, toHex } from '../../src/wire/bytes.ts';
import { bytes, flip, HASHES, MESSAGE, PROVIDERS, seeded } from './support.ts';

const data = (length) => seeded('data')(length);

describe.each(PROVIDERS)('$name', (provider) => {
  describe.each(HASHES)('%s', (name) => {
    const expected = (input) => bytes(crypto.createHash(name).update(input).digest());

    test('hashes as node:crypto does', () => {
      for (const length of [0, 55, 56, 64, 111, 112, 128, 1000]) {
        expect(provider.hash(name, data(length))).toStrictEqual(expected(data(length)));
      }
      expect(provider.hash(name, MESSAGE)).toHaveLength(HASH_LENGTH[name]);
    });

    test('goes on after a digest', () => {
      const running = provider.runningHash(name);
      expect(running.digest()).toStrictEqual(expected(''));
      running.update(MESSAGE);
      expect(running.digest()).toStrictEqual(expected(MESSAGE));
      running.update(data(200).subarray(3));
      expect(running.digest()).toStrictEqual(expected(concat(MESSAGE, data(200).subarray(3))));
    });

    test('makes an HMAC with a key of any length', () => {
      for (const key of [0, 32, 64, 65, 128, 129].map(data)) {
        expect(provider.hmac(name, key, MESSAGE)).toStrictEqual(
          bytes(crypto.createHmac(name, key).update(MESSAGE).digest()),
        );
      }
    });
  });

  describe.each([
    ['aes-128-gcm', 16],
    ['aes-256-gcm', 32],
    ['chacha20-poly1305', 32],
  ])('%s', (name, keyLength) => {
    const [key, nonce, header] = [keyLength, 12, 5].map(data);
    const aead = provider.aead(name, key);

    function sealed(plaintext) {
      const cipher = crypto.createCipheriv(name, key, nonce, { authTagLength: 16 }).setAAD(header);
      return concat(cipher.update(plaintext), cipher.final(), cipher.getAuthTag());
    }

    test.each([0, 1, 16, 100, 239, 240, 600, 16385, 16624, 16625])(
      'seals and opens %i bytes at any offset',
      (length) => {
        const plaintext = data(length);
        for (const offset of [0, 1, 2, 3, 5]) {
          const memory = concat(data(offset), plaintext, data(16), data(3));
          const buffer = memory.subarray(offset, -3);
          aead.seal(nonce, header, buffer);
          const opened = aead.open(nonce, header, buffer);
          expect(toHex(memory)).toBe(toHex(concat(data(offset), sealed(plaintext), data(3))));
          expect(toHex(opened)).toBe(toHex(plaintext));
          expect(opened.constructor).toBe(Uint8Array);
        }
      },
    );

    test('takes additional data that lies just before the buffer', () => {
      const record = concat(header, data(300), data(16));
      aead.seal(nonce, record.subarray(0, 5), record.subarray(5));
      expect(record).toEqual(concat(header, sealed(data(300))));
    });

    test('gives plaintext that no later call changes', () => {
      const record = concat(header, sealed(data(300))).subarray(5);
      const opened = aead.open(nonce, header, record);
      aead.seal(nonce, header, record.fill(0));
      expect(opened).toEqual(data(300));
    });

    test('refuses any change and any truncation', () => {
      const record = sealed(data(20));
      for (let i = 0; i < record.length; i++) {
        expect(aead.open(nonce, header, flip(record, i))).toBeNull();
        expect(aead.open(nonce, header, record.subarray(0, i))).toBeNull();
      }
      expect(aead.open(nonce, header, sealed(data(0)).subarray(0, 12))).toBeNull();
      expect(aead.open(flip(nonce, 11), header, record)).toBeNull();
      expect(aead.open(nonce, flip(header, 0), record)).toBeNull();
      expect(aead.open(nonce, header, record)).toEqual(data(20));
    });

    test('keeps its own copy of the key', () => {
      const wiped = Buffer.from(key);
      const bound = provider.aead(name, wiped);
      wiped.fill(0);
      expect(bound.open(nonce, header, sealed(MESSAGE))).toEqual(MESSAGE);
    });

    test('refuses a key of the other length', () => {
      expect(() => provider.aead(name, data(48 - keyLength))).toThrow(TypeError);
    });
  });

  test.each([16, 32])('runs CBC with a key of %i bytes, without padding', (keyLength) => {
    const [key, iv, plaintext] = [data(keyLength), data(16), data(65).subarray(1)];
    const expected = bytes(crypto.createCipheriv(`aes-${8 * keyLength}-cbc`, key, iv).update(plaintext));
    const cbc = provider.cbc(key);
    expect(cbc.encrypt(iv, plaintext)).toStrictEqual(expected);
    expect(cbc.decrypt(iv, expected)).toStrictEqual(bytes(plaintext));
    expect(iv).toEqual(data(16));
    expect(() => cbc.decrypt(iv, data(17))).toThrow();
  });
});
