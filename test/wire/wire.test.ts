import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { alertName } from '../../src/wire/alerts.ts';
import { ByteQueue } from '../../src/wire/byte-queue.ts';
import { bitLength, concatAll, copy, equal, fromBigInt, fromHex, toBigInt, toHex } from '../../src/wire/bytes.ts';
import { decode, encode, fixed, list, opaque, struct, text, u8, u16, u32, uint } from '../../src/wire/codec.ts';
import { escapeText } from '../../src/wire/escape.ts';
import { LruCache } from '../../src/wire/lru.ts';
import { checkOptions } from '../../src/wire/options.ts';
import { decodeLatin1, decodeUtf8, latin1 } from '../../src/wire/text.ts';

const check = (...args) => fc.assert(fc.property(...args), { seed: 8446 });

describe('codecs', () => {
  const codec = struct({
    kind: u8,
    time: uint(6),
    tag: fixed(2),
    items: list(3, struct({ id: u32, name: text(1), body: opaque(2) })),
  });
  const value = fc.record({
    kind: fc.nat(255),
    time: fc.nat(2 ** 48 - 1),
    tag: fc.uint8Array({ minLength: 2, maxLength: 2 }),
    items: fc.array(
      fc.record({
        id: fc.nat(2 ** 32 - 1),
        name: fc.uint8Array().map(decodeLatin1),
        body: fc.uint8Array({ maxLength: 300, size: 'max' }),
      }),
    ),
  });

  test('read what they write', () => {
    check(value, (fields) => void expect(decode(codec, encode(codec, fields), 'test')).toEqual(fields));
  });

  test('refuse every prefix of an encoding, and anything after it', () => {
    check(value, fc.nat(), (fields, cut) => {
      const bytes = encode(codec, fields);
      expect(() => decode(codec, bytes.subarray(0, cut % bytes.length), 'test')).toThrow(
        'malformed test: it is cut short',
      );
      expect(() => decode(codec, Uint8Array.of(...bytes, 0), 'test')).toThrow('malformed test: it has bytes left over');
    });
  });

  test.each([
    ['under its minimum', opaque(1, 2, 3), '0100'],
    ['over its maximum', opaque(1, 2, 3), '0400000000'],
    ['that ends within an item', list(1, u16), '03000000'],
  ])('refuse a vector %s', (_, vector, hex) => {
    expect(() => decode(vector, fromHex(hex), 'test')).toThrow(expect.objectContaining({ reason: 'DECODE_ERROR' }));
  });

  test.each([
    [u8, 256],
    [u16, -1],
    [u16, Number.NaN],
    [opaque(1), new Uint8Array(256)],
  ])("don't write what doesn't fit (%#)", (field, tooLarge) => {
    expect(() => encode(field, tooLarge)).toThrow(RangeError);
  });
});

test('a queue gives its bytes in order, whatever becomes of the chunks that it has let go', () => {
  const step = fc.tuple(fc.uint8Array({ maxLength: 40, size: 'max' }), fc.nat(50), fc.nat(60));
  check(fc.array(step, { size: 'medium' }), (steps) => {
    const queue = new ByteQueue();
    const taken = [];
    for (const [bytes, wanted, expected] of steps) {
      const chunk = copy(bytes);
      queue.push(chunk);
      const frame = queue.take(Math.min(wanted, queue.length));
      taken.push(frame.buffer === chunk.buffer ? copy(frame) : frame);
      queue.hold(expected);
      chunk.fill(0xee);
    }
    taken.push(queue.take(queue.length));
    expect(concatAll(taken)).toEqual(concatAll(steps.map(([bytes]) => bytes)));
  });
});

test('bytes survive hexadecimal and Latin-1, and integers survive bytes', () => {
  check(fc.uint8Array({ maxLength: 5000, size: 'max' }), (bytes) => {
    return (
      Buffer.from(bytes).toString('hex') === toHex(bytes) &&
      equal(fromHex(toHex(bytes)), bytes) &&
      equal(latin1(decodeLatin1(bytes)), bytes)
    );
  });
  check(fc.bigInt(0n, 2n ** 300n), (n) => toBigInt(fromBigInt(n, 40)) === n && n >> BigInt(bitLength(n)) === 0n);
  expect(() => fromBigInt(256n, 1)).toThrow(RangeError);
  expect(() => fromHex('abc')).toThrow(TypeError);
});

test('equal notices any bit, and a prefix', () => {
  check(fc.uint8Array({ minLength: 1 }), fc.nat(), (bytes, bit) => {
    const at = (bit >> 3) % bytes.length;
    return !equal(bytes, bytes.with(at, bytes[at] ^ (1 << (bit & 7)))) && !equal(bytes.subarray(0, -1), bytes);
  });
});

test("a copy of a Buffer doesn't share its memory", () => {
  const buffer = Buffer.from('abc');
  copy(buffer).fill(0);
  expect(String(buffer)).toBe('abc');
});

test("a peer's text is checked and made harmless", () => {
  expect([decodeUtf8(fromHex('c080')), decodeUtf8(fromHex('efbbbf41'))]).toEqual([null, '\ufeffA']);
  expect(escapeText('a\n\x1b[2J\u202eé')).toBe('a\\x0a\\x1b[2J\\u{202e}é');
  expect([alertName(40), alertName(7)]).toEqual(['handshake_failure', 'alert_7']);
});

test('a cache forgets what was used least recently', () => {
  const cache = new LruCache(2);
  cache.set('a', 1);
  cache.set('b', 2);
  cache.get('a');
  cache.set('c', 3);
  expect([cache.get('a'), cache.get('b'), cache.get('c'), cache.size]).toEqual([1, undefined, 3, 2]);
});

test.each([[null], ['text'], [[]], [new Uint8Array(0)]])('%j is no options object', (options) => {
  expect(() => checkOptions('f', options, ['a'])).toThrow('f: the options must be an object');
});
