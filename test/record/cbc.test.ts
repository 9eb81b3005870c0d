/** CBC records, against ones that node:crypto builds with any padding. */
import { createCipheriv, createHash, createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { aesCbc } from '../../src/record/legacy/cbc.ts';
import { provider } from '../support/provider.ts';

const [key, iv] = [Buffer.alloc(16, 1), Buffer.alloc(16, 2)];
const u16 = (value) => Buffer.of(value >> 8, value);
const same = (bytes) => bytes;
const flip = (index) => (bytes) => Buffer.from(bytes.with(index, bytes.at(index) ^ 1));

function fixture(version, hash, encryptThenMac, using = provider) {
  const macLength = createHash(hash).digest().length;
  const macKey = Buffer.alloc(macLength, 3);
  const start = Buffer.concat([Buffer.of(23), u16(version)]);

  function mac(content) {
    const covered = Buffer.concat([
      Buffer.alloc(8),
      version === 0x0300 ? Buffer.of(23) : start,
      u16(content.length),
      content,
    ]);
    if (version > 0x0300) return createHmac(hash, macKey).update(covered).digest();
    const keyed = (pad, inner) => createHash(hash).update(macKey).update(Buffer.alloc(40, pad)).update(inner).digest();
    return keyed(0x5c, keyed(0x36, covered));
  }

  /** A record whose last byte of padding says `count`. `alter` changes what is encrypted. */
  function build(count, alter = same, total = 320) {
    const content = Buffer.alloc(total - count - 1 - (encryptThenMac ? 0 : macLength), 'c');
    const padded = Buffer.concat([
      content,
      encryptThenMac ? Buffer.of() : mac(content),
      Buffer.alloc(count + 1, count),
    ]);
    const ciphertext = createCipheriv('aes-128-cbc', key, iv).setAutoPadding(false).update(alter(padded));
    const encrypted = Buffer.concat([version > 0x0301 ? iv : Buffer.of(), ciphertext]);
    const body = Buffer.concat([encrypted, encryptThenMac ? mac(encrypted) : Buffer.of()]);
    return { content, record: Buffer.concat([start, u16(body.length), body]) };
  }

  const random = (length) => crypto.getRandomValues(new Uint8Array(length));
  const protection = () =>
    aesCbc(128, hash).protect({ provider: using, random, version, key, iv, macKey, encryptThenMac });
  return { build, protection, macLength, open: ({ record }, sequence = 0) => protection().open(sequence, record) };
}

const COUNTS = Array.from({ length: 256 }, (_, count) => count);

describe.each([
  ['TLS 1.2 with SHA-256', 0x0303, 'sha256', false],
  ['TLS 1.2 with SHA-384', 0x0303, 'sha384', false],
  ['TLS 1.2 with encrypt-then-MAC', 0x0303, 'sha1', true],
  ['TLS 1.0', 0x0301, 'sha1', false],
])('%s', (_, version, hash, encryptThenMac) => {
  const { build, open, macLength } = fixture(version, hash, encryptThenMac);

  test('takes padding of every length', () => {
    const wrong = COUNTS.filter((count) => !build(count).content.equals(open(build(count))?.content ?? Buffer.of()));
    expect(wrong).toEqual([]);
  });

  test('refuses a change to any byte of the padding', () => {
    expect(COUNTS.filter((back) => open(build(255, flip(-1 - back))))).toEqual([]);
  });

  test('refuses padding that is longer than the record', () => {
    expect(open(build(0, (padded) => padded.fill(64), 64))).toBe(null);
    expect(open(build(0, (padded) => padded.fill(255), 64))).toBe(null);
  });

  test('refuses a change to the type, version or body, another sequence number, and any shorter body', () => {
    const { record } = build(3, same, 64);
    const places = [...record.keys()].filter((index) => index < 3 || index > 4);
    expect(places.filter((index) => open({ record: flip(index)(record) }))).toEqual([]);
    expect(places.filter((length) => length > 4 && open({ record: record.subarray(0, length) }))).toEqual([]);
    expect(open({ record }, 1)).toBe(null);
  });

  if (encryptThenMac) return;

  test('refuses a change to any byte of the MAC, wherever that lies', () => {
    for (const count of [0, 100, 255]) {
      expect(COUNTS.slice(0, macLength).filter((back) => open(build(count, flip(-2 - count - back))))).toEqual([]);
    }
    expect(open(build(0, (padded) => padded.fill(63), 64))).toBe(null);
  });
});

test("SSL 3.0 leaves the padding's bytes open, but not its length", () => {
  const { build, open } = fixture(0x0300, 'sha1', false);
  expect([open(build(15, flip(-2))) !== null, open(build(16)), open(build(15, flip(0)))]).toEqual([true, null, null]);
});

test.each([
  ['sha1', 64],
  ['sha256', 64],
  ['sha384', 128],
])('%s compresses as many blocks whatever the padding, good or bad (Lucky Thirteen)', (hash, block) => {
  let blocks = 0;
  const counting =
    (method) =>
    (...args) => {
      blocks += Math.ceil((args.at(-1).length + 1 + block / 8) / block);
      return provider[method](...args);
    };
  const { build, open } = fixture(0x0303, hash, false, { ...provider, hash: counting('hash'), hmac: counting('hmac') });
  const work = COUNTS.flatMap((count) => [build(count), build(count, flip(-1))]).map((record) => {
    blocks = 0;
    open(record);
    return blocks;
  });
  expect(new Set(work).size).toBe(1);
  expect(work[0]).toBeGreaterThan(2);
});

test('from TLS 1.1 on, every record has a fresh IV', () => {
  const { protection } = fixture(0x0302, 'sha1', false);
  const [first, second] = [protection(), protection()].map((keys) => {
    const record = new Uint8Array(5 + keys.bodyLength(1));
    keys.seal(0, record, Uint8Array.of(1));
    return record.subarray(5, 21);
  });
  expect(first).not.toEqual(second);
});
