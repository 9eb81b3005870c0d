/**
 * AES-CBC with a MAC: RFC 5246 §6.2.3.2, RFC 7366 (encrypt-then-MAC), and the variants of TLS 1.0 and SSL 3.0.
 *
 * Under MAC-then-encrypt, the padding is secret until the MAC has been checked (Lucky Thirteen). So no branch depends
 * on it, the MAC is found by scanning, and the number of hash blocks is made the same for every padding.
 */
import { cbc as nobleCbc } from '../../crypto/noble/cbc.ts';
import { type Cbc, HASH_LENGTH, type HashName } from '../../crypto/provider.ts';
import { concat, copy, equal } from '../../wire/bytes.ts';
import { MAX_PLAINTEXT, MAX_RECORDS_PER_AES_GCM_KEY } from '../../wire/limits.ts';
import {
  HEADER_LENGTH,
  type Plaintext,
  type Protection,
  pseudoHeader,
  type RecordCipher,
  type RecordKeys,
  VERSION,
} from '../protection.ts';

const BLOCK = 16;
const MAX_PADDING = 256;
const SSL3_PAD_LENGTH = 40;
const ZEROS = /* @__PURE__ */ new Uint8Array(2 * MAX_PADDING);

/** All ones if `a <= b`, else zero. */
const maskAtMost = (a: number, b: number): number => ~((b - a) >> 31);
/** All ones if `a === b`, else zero. Both are small and not negative. */
const maskEqual = (a: number, b: number): number => ((a ^ b) - 1) >> 31;

class CbcProtection implements Protection {
  readonly maxBodyLength: number = MAX_PLAINTEXT + 2048;
  readonly predictableIv: boolean;
  readonly #keys: RecordKeys;
  readonly #cbc: Cbc;
  readonly #hash: HashName;
  /** Before TLS 1.1, a record's IV is the last block of the one before. */
  #chainedIv: Uint8Array;
  readonly #explicitIvLength: number;
  readonly #innerMacLength: number;
  readonly #outerMacLength: number;

  constructor(keys: RecordKeys, hash: HashName) {
    this.#keys = keys;
    // A client's default provider has no CBC, so that only a bundle with these suites carries it.
    this.#cbc = keys.provider.cbc?.(keys.key) ?? nobleCbc(keys.key);
    this.#hash = hash;
    this.#chainedIv = keys.iv;
    this.predictableIv = keys.version < VERSION.tls11;
    this.#explicitIvLength = this.predictableIv ? 0 : BLOCK;
    this.#outerMacLength = keys.encryptThenMac ? HASH_LENGTH[hash] : 0;
    this.#innerMacLength = HASH_LENGTH[hash] - this.#outerMacLength;
  }

  bodyLength(contentLength: number): number {
    return this.#explicitIvLength + this.#paddedLength(contentLength) + this.#outerMacLength;
  }

  seal(sequence: number, record: Uint8Array, content: Uint8Array): void {
    const padded = new Uint8Array(this.#paddedLength(content.length));
    padded.fill(padded.length - content.length - this.#innerMacLength - 1).set(content);
    if (this.#innerMacLength > 0) padded.set(this.#mac(sequence, record, content), content.length);

    const iv = this.predictableIv ? this.#chainedIv : this.#keys.random(BLOCK);
    const ciphertext = this.#cbc.encrypt(iv, padded);
    this.#chainedIv = copy(ciphertext.subarray(-BLOCK));
    record.set(iv.subarray(0, this.#explicitIvLength), HEADER_LENGTH);
    record.set(ciphertext, HEADER_LENGTH + this.#explicitIvLength);

    const end = record.length - this.#outerMacLength;
    if (this.#outerMacLength > 0) record.set(this.#mac(sequence, record, record.subarray(HEADER_LENGTH, end)), end);
  }

  open(sequence: number, record: Uint8Array): Plaintext | null {
    const start = HEADER_LENGTH + this.#explicitIvLength;
    const end = record.length - this.#outerMacLength;
    if (end - start < this.#paddedLength(0) || (end - start) % BLOCK !== 0) return null;
    if (this.#outerMacLength > 0) {
      const expected = this.#mac(sequence, record, record.subarray(HEADER_LENGTH, end));
      if (!equal(expected, record.subarray(end))) return null;
    }

    const iv = this.predictableIv ? this.#chainedIv : record.subarray(HEADER_LENGTH, start);
    const padded = this.#cbc.decrypt(iv, record.subarray(start, end));
    this.#chainedIv = copy(record.subarray(end - BLOCK, end));

    // Bad padding counts as none, so that the MAC is computed all the same (RFC 5246 §6.2.3.2).
    let valid = this.#paddingMask(padded);
    const length = padded.length - this.#innerMacLength - 1 - ((padded[padded.length - 1] as number) & valid);
    if (this.#innerMacLength > 0) valid &= this.#innerMacMask(sequence, record, padded, length);
    return valid === 0 ? null : { type: record[0] as number, content: padded.subarray(0, length) };
  }

  #paddedLength(contentLength: number): number {
    return BLOCK * Math.ceil((contentLength + this.#innerMacLength + 1) / BLOCK);
  }

  #paddingMask(padded: Uint8Array): number {
    const count = padded[padded.length - 1] as number;
    const fits = maskAtMost(count + 1 + this.#innerMacLength, padded.length);
    // SSL 3.0 leaves the padding's bytes open, which is the flaw that POODLE uses.
    if (this.#keys.version === VERSION.ssl30) return fits & maskAtMost(count, BLOCK - 1);
    let difference = 0;
    for (let i = 0; i < Math.min(MAX_PADDING, padded.length); i++) {
      difference |= maskAtMost(i, count) & ((padded[padded.length - 1 - i] as number) ^ count);
    }
    return fits & maskEqual(difference, 0);
  }

  #innerMacMask(sequence: number, record: Uint8Array, padded: Uint8Array, length: number): number {
    const longest = padded.length - this.#innerMacLength - 1;
    const expected = this.#mac(sequence, record, padded.subarray(0, length));
    const skipped = this.#hashedLength(longest) - this.#hashedLength(length);
    this.#keys.provider.hash(this.#hash, ZEROS.subarray(0, skipped));

    let difference = 0;
    for (let offset = Math.max(0, longest - MAX_PADDING); offset <= longest; offset++) {
      const here = maskEqual(offset, length);
      for (let i = 0; i < expected.length; i++)
        difference |= here & ((padded[offset + i] as number) ^ (expected[i] as number));
    }
    return maskEqual(difference, 0);
  }

  /** The bytes, in whole blocks, that the MAC's inner hash compresses for content of this length. */
  #hashedLength(length: number): number {
    const block = this.#hash === 'sha384' ? 128 : 64;
    const prefix = this.#keys.version === VERSION.ssl30 ? this.#innerMacLength + SSL3_PAD_LENGTH + 11 : 13;
    return (prefix + length + block / 8 + block) & -block;
  }

  #mac(sequence: number, record: Uint8Array, content: Uint8Array): Uint8Array {
    const { provider, macKey, version } = this.#keys;
    const header = pseudoHeader(sequence, record, content.length);
    if (version !== VERSION.ssl30) return provider.hmac(this.#hash, macKey, concat(header, content));
    // RFC 6101 §5.2.3.1: a forerunner of HMAC, over a header without the version.
    const keyed = (pad: number, ...parts: Uint8Array[]): Uint8Array =>
      provider.hash(this.#hash, concat(macKey, new Uint8Array(SSL3_PAD_LENGTH).fill(pad), ...parts));
    return keyed(0x5c, keyed(0x36, header.subarray(0, 9), header.subarray(11), content));
  }
}

export function aesCbc(bits: 128 | 256, mac: 'sha1' | 'sha256' | 'sha384'): RecordCipher {
  return {
    name: `aes-${bits}-cbc`,
    keyLength: bits / 8,
    mac,
    // The same birthday bound on AES's blocks holds.
    recordsPerKey: MAX_RECORDS_PER_AES_GCM_KEY,
    ivLength: (version) => (version < VERSION.tls11 ? BLOCK : 0),
    protect: (keys) => new CbcProtection(keys, mac),
  };
}
