import crypto from 'node:crypto';
import { describe, expect, test, vi } from 'vitest';
import * as integers from '../../src/crypto/integers.ts';
import { noble } from '../../src/crypto/noble/index.ts';
import { rsaEncryptPkcs1 } from '../../src/crypto/rsa.ts';
import { concat, EMPTY, fromBigInt, fromHex, toBigInt } from '../../src/wire/bytes.ts';
import { bytes, flip, HASHES, keyOf, MESSAGE, nodeKey, PROVIDERS, pss, scripted, seeded } from './support.ts';

const { RSA_NO_PADDING, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;
const PKCS1 = { type: 'rsa-pkcs1', hash: 'sha256' };
const PSS = pss('sha256', 32);

const key = keyOf('rsa', 1024);
const { n } = key.publicKey;
/** Bare RSA, by node:crypto: the signature whose encoding is `block`, and back. */
const signBlock = (block, signer = key) =>
  bytes(crypto.privateEncrypt({ key: nodeKey(signer), padding: RSA_NO_PADDING }, block));
const blockOf = (signature, signer = key) =>
  bytes(crypto.publicDecrypt({ key: nodeKey(signer), padding: RSA_NO_PADDING }, signature));

describe.each(PROVIDERS)('RSA on $name', (provider) => {
  const sign = (algorithm, signer = key, message = MESSAGE) =>
    provider.sign(algorithm, signer, message, seeded('sign'));
  const verify = (algorithm, signature, publicKey = key.publicKey) =>
    provider.verify(algorithm, publicKey, MESSAGE, signature);

  describe('PKCS#1 v1.5', () => {
    test.each(HASHES)('matches node:crypto with %s', (hash) => {
      const expected = bytes(crypto.sign(hash, MESSAGE, nodeKey(key)));
      expect(sign({ type: 'rsa-pkcs1', hash })).toStrictEqual(expected);
      expect(verify({ type: 'rsa-pkcs1', hash }, expected)).toBe(true);
      expect(provider.verify({ type: 'rsa-pkcs1', hash }, key.publicKey, flip(MESSAGE, 0), expected)).toBe(false);
    });

    test('signs a ready digest without a DigestInfo, if eight bytes of padding fit', () => {
      const [none, longest] = [{ type: 'rsa-pkcs1', hash: 'none' }, seeded('digest')(117)];
      const expected = bytes(crypto.privateEncrypt({ key: nodeKey(key), padding: RSA_PKCS1_PADDING }, longest));
      expect(sign(none, key, longest)).toEqual(expected);
      expect(provider.verify(none, key.publicKey, longest, expected)).toBe(true);

      const tooLong = seeded('digest')(118);
      expect(() => sign(none, key, tooLong)).toThrow(TypeError);
      const shortPadding = signBlock(concat(fromHex(`0001${'ff'.repeat(7)}00`), tooLong));
      expect(provider.verify(none, key.publicKey, tooLong, shortPadding)).toBe(false);
    });

    test('refuses every encoding but the right one', () => {
      const digest = noble.hash('sha256', MESSAGE);
      const oid = '0609608648016503040201';
      const padded = (prefix, suffix = EMPTY) => {
        const payload = concat(fromHex(prefix), digest, suffix);
        return concat(fromHex(`0001${'ff'.repeat(125 - payload.length)}00`), payload);
      };
      const right = padded(`3031300d${oid}05000420`);
      expect(verify(PKCS1, signBlock(right))).toBe(true);

      const forgeries = {
        'bytes after the digest': padded(`3031300d${oid}05000420`, MESSAGE.subarray(0, 60)),
        'bytes in the parameters': padded(`30353011${oid}0504deadbeef0420`),
        'no parameters': padded(`302f300b${oid}0420`),
        'a long-form length': padded(`308131300d${oid}05000420`),
        'no DigestInfo': padded(''),
        'block type 2': right.with(1, 2),
      };
      for (const [name, block] of Object.entries(forgeries)) expect(verify(PKCS1, signBlock(block)), name).toBe(false);
      for (let i = 0; i < right.length; i++) expect(verify(PKCS1, signBlock(flip(right, i))), `byte ${i}`).toBe(false);
    });
  });

  describe('PSS', () => {
    test.each([1024, 1025, 1026, 1031, 2048])('works with node:crypto both ways on %i bits', (bits) => {
      const signer = keyOf('rsa', bits);
      for (const [hash, saltLength] of [
        ['sha1', 20],
        ['sha256', 0],
        ['sha256', 32],
        ['sha384', 48],
        ['sha512', 62],
      ]) {
        const options = { key: nodeKey(signer), padding: RSA_PKCS1_PSS_PADDING, saltLength };
        expect(crypto.verify(hash, MESSAGE, options, sign(pss(hash, saltLength), signer))).toBe(true);
        expect(verify(pss(hash, saltLength), crypto.sign(hash, MESSAGE, options), signer.publicKey)).toBe(true);
      }
    });

    test('verifies with a mask hash of its own', () => {
      const parameters = { hashAlgorithm: 'sha256', mgf1HashAlgorithm: 'sha1', saltLength: 20 };
      const pair = crypto.generateKeyPairSync('rsa-pss', { modulusLength: 1024, ...parameters });
      // The SPKI ends with the modulus and the five bytes of the exponent.
      const modulus = toBigInt(pair.publicKey.export({ format: 'der', type: 'spki' }).subarray(-133, -5));
      const signature = crypto.sign('sha256', MESSAGE, pair.privateKey);
      expect(verify(pss('sha256', 20, 'sha1'), signature, { type: 'rsa', n: modulus, e: 65537n })).toBe(true);
    });

    test('refuses other parameters, and a change in any byte of the encoding', () => {
      const signature = sign(PSS);
      for (const other of [
        pss('sha256', 31),
        pss('sha256', 33),
        pss('sha256', 32, 'sha1'),
        pss('sha224', 32, 'sha256'),
        PKCS1,
      ]) {
        expect(verify(other, signature)).toBe(false);
      }
      const block = blockOf(signature);
      for (let i = 0; i < block.length; i++) expect(verify(PSS, signBlock(flip(block, i))), `byte ${i}`).toBe(false);
    });

    test.each([1024, 1025])('refuses an encoding as long as a modulus of %i bits', (bits) => {
      const signer = keyOf('rsa', bits);
      const widened = Array.from({ length: 16 }, (_, i) => provider.sign(PSS, signer, MESSAGE, seeded(i)))
        .map((signature) => flip(blockOf(signature, signer), 0, 1 << ((bits - 1) % 8)))
        .find((block) => toBigInt(block) < signer.publicKey.n);
      expect(verify(PSS, signBlock(widened, signer), signer.publicKey)).toBe(false);
    });

    test('refuses a salt that does not fit', () => {
      for (const saltLength of [63, -1, 1.5, 2 ** 40]) {
        expect(() => sign(pss('sha512', saltLength))).toThrow(TypeError);
        expect(verify(pss('sha512', saltLength), sign(PSS))).toBe(false);
      }
    });

    test('holds an RSASSA-PSS key to its parameters', () => {
      const restricted = (limits) => ({ ...key, publicKey: { ...key.publicKey, pss: limits } });
      for (const limits of [{}, { hash: 'sha256', mgfHash: 'sha256', minSaltLength: 32 }]) {
        expect(verify(PSS, sign(PSS, restricted(limits)), restricted(limits).publicKey)).toBe(true);
      }
      for (const [algorithm, limits] of [
        [PKCS1, {}],
        [PSS, { hash: 'sha384' }],
        [PSS, { mgfHash: 'sha1' }],
        [PSS, { minSaltLength: 33 }],
      ]) {
        expect(() => sign(algorithm, restricted(limits))).toThrow(TypeError);
        expect(verify(algorithm, sign(algorithm), restricted(limits).publicKey)).toBe(false);
      }
      expect(() => provider.rsaDecrypt(restricted({}), new Uint8Array(128), seeded('blind'))).toThrow(TypeError);
    });
  });

  test('takes a signature only if it is as long as, and below, the modulus', () => {
    // With 1025 bits, a signature often starts with zero, and there is room to add the modulus.
    const signer = keyOf('rsa', 1025);
    const signature = Array.from({ length: 16 }, (_, i) => provider.sign(PSS, signer, MESSAGE, seeded(i))).find(
      ([first]) => first === 0,
    );
    const plusModulus = fromBigInt(toBigInt(signature) + signer.publicKey.n, 129);
    expect(verify(PSS, signature, signer.publicKey)).toBe(true);
    for (const bad of [EMPTY, signature.subarray(1), concat(Uint8Array.of(0), signature), plusModulus]) {
      expect(verify(PSS, bad, signer.publicKey)).toBe(false);
    }
  });

  test('refuses the exponent 1, with which an encoding is its own signature', () => {
    expect(verify(PKCS1, blockOf(sign(PKCS1)), { ...key.publicKey, e: 1n })).toBe(false);
    for (const modulus of [0n, 1n, -n, n + 1n])
      expect(verify(PKCS1, sign(PKCS1), { ...key.publicKey, n: modulus })).toBe(false);
  });

  test('decrypts and leaves the padding in', () => {
    for (const block of [0n, 1n, 0x0102n, n - 1n].map((value) => fromBigInt(value, 128))) {
      expect(provider.rsaDecrypt(key, blockOf(block), seeded('blind'))).toStrictEqual(block);
    }
  });

  test('decrypts nothing of the wrong length, or not below the modulus', () => {
    for (const bad of [EMPTY, new Uint8Array(127), new Uint8Array(129), fromBigInt(n)]) {
      expect(provider.rsaDecrypt(key, bad, seeded('blind'))).toBeNull();
    }
  });

  test('draws the salt first, then as much for blinding on every call', () => {
    for (let i = 0; i < 3; i++) {
      const random = seeded('draws');
      provider.sign(PSS, key, MESSAGE, random);
      provider.rsaDecrypt(key, new Uint8Array(128), random);
      expect(random.draws).toEqual([32, 144, 144]);
    }
  });

  test('gives the same signature whatever the blinding', () => {
    for (const byte of [0, 0xff]) {
      expect(provider.sign(PKCS1, key, MESSAGE, (length) => new Uint8Array(length).fill(byte))).toEqual(sign(PKCS1));
    }
  });

  test.each(['dp', 'dq', 'qInverse'])('lets no signature out when %s is faulty', (part) => {
    // OpenSSL would recover by using d, so that is broken too.
    const faulty = { ...key, [part]: key[part] ^ 2n, d: key.d ^ 2n };
    expect(() => sign(PKCS1, faulty)).toThrow('failed its check');
    expect(() => sign(PSS, faulty)).toThrow('failed its check');
  });
});

describe('RSA on BigInt', () => {
  const ciphertext = fromBigInt(2n, 128);

  test('gives no faulty decryption', () => {
    expect(() => noble.rsaDecrypt({ ...key, dp: key.dp ^ 2n }, ciphertext, seeded('blind'))).toThrow(
      'failed its check',
    );
  });

  test('blinds the base and both exponents', () => {
    const spy = vi.spyOn(integers, 'modPow');
    for (const seed of ['a', 'b']) noble.rsaDecrypt(key, ciphertext, seeded(seed));
    const bases = spy.mock.calls.map(([base]) => base);
    const exponents = spy.mock.calls.map(([, exponent]) => exponent);
    spy.mockRestore();
    expect(new Set([2n, ...bases]).size).toBe(3);
    expect(new Set([key.dp, key.dq, ...exponents]).size).toBe(6);
  });
});

describe('rsaEncryptPkcs1', () => {
  test('pads with random bytes, none of them zero', () => {
    const message = seeded('secret')(117);
    const random = scripted(Uint8Array.of(1, 0, 3, 4, 5, 6, 7, 8), Uint8Array.of(0), Uint8Array.of(9));
    expect(signBlock(rsaEncryptPkcs1(key.publicKey, message, random))).toEqual(
      concat(fromHex('0002010903040506070800'), message),
    );
  });

  test('refuses a long message, an unfit key and a stuck random source', () => {
    const encrypt =
      (changes, length, random = seeded('pad')) =>
      () =>
        rsaEncryptPkcs1({ ...key.publicKey, ...changes }, new Uint8Array(length), random);
    expect(encrypt({}, 118)).toThrow(TypeError);
    expect(encrypt({ e: 1n }, 48)).toThrow(TypeError);
    expect(encrypt({ pss: {} }, 48)).toThrow(TypeError);
    expect(encrypt({}, 48, (length) => new Uint8Array(length))).toThrow('random source');
  });
});

test('toFixedBytes keeps leading zeros at any length', () => {
  for (const length of [1, 7, 8, 9, 129]) {
    for (const value of [0n, 1n, 256n ** BigInt(length) - 1n])
      expect(integers.toFixedBytes(value, length)).toEqual(fromBigInt(value, length));
  }
});
