import { expect, test } from 'vitest';
import { MemorySessionStore, TicketKeys } from '../../src/engine/index.ts';
import { provider } from '../support/provider.ts';

const HOUR = 3600;
const random = (length) => crypto.getRandomValues(new Uint8Array(length));
const at = (seconds) => ({ provider, random, now: () => 1e12 + 1000 * seconds });
const SESSION = Uint8Array.of(1, 2, 3);
const opens = (keys, ticket, seconds = 0) => keys.open(ticket, at(seconds)) !== null;
const [older, newer] = [random(32), random(32)];

test('a ticket opens only as it was sealed, and no two are alike', () => {
  const keys = new TicketKeys();
  const ticket = keys.seal(SESSION, HOUR, at(0));
  expect([...keys.open(ticket, at(0))]).toEqual([...SESSION]);
  expect(keys.seal(SESSION, HOUR, at(0)).subarray(25)).not.toEqual(ticket.subarray(25));
  const changed = [...ticket.keys()].flatMap((i) => [ticket.with(i, ticket[i] ^ 1), ticket.subarray(0, i)]);
  expect(changed.filter((bytes) => opens(keys, bytes))).toEqual([]);
  expect(opens(new TicketKeys(), ticket)).toBe(false);
});

test('a random key seals for six hours, and is forgotten when its last ticket has expired', () => {
  const keys = new TicketKeys();
  const first = keys.seal(SESSION, HOUR, at(0));
  const firstKeyOnly = TicketKeys.deserialize(keys.serialize());
  const [last, next] = [6 * HOUR - 1, 6 * HOUR].map((time) => keys.seal(SESSION, HOUR, at(time)));
  expect([opens(firstKeyOnly, last), opens(firstKeyOnly, next)]).toEqual([true, false]);
  expect([opens(keys, last, 7 * HOUR - 1), opens(keys, first, 7 * HOUR), opens(keys, next, 7 * HOUR)]).toEqual([
    true,
    false,
    true,
  ]);
  expect(opens(TicketKeys.deserialize(keys.serialize()), first)).toBe(false);
});

test('of given secrets the first seals and all open, until they are replaced', () => {
  const keys = new TicketKeys([older]);
  const old = keys.seal(SESSION, HOUR, at(0));
  keys.set([newer, older]);
  const fresh = keys.seal(SESSION, HOUR, at(99 * HOUR));
  expect([opens(keys, old, 99 * HOUR), opens(new TicketKeys([older]), fresh)]).toEqual([true, false]);
  keys.set([newer]);
  expect([opens(keys, old), opens(keys, fresh)]).toEqual([false, true]);
});

test('secrets are copied, so that the caller can wipe them', () => {
  const secret = Buffer.from(older);
  const keys = new TicketKeys([secret]);
  secret.fill(0);
  expect(opens(new TicketKeys([older]), keys.seal(SESSION, HOUR, at(0)))).toBe(true);
});

test('keys that are stored before their first use open what they seal later', () => {
  const keys = new TicketKeys();
  const restored = TicketKeys.deserialize(keys.serialize());
  expect(opens(restored, keys.seal(SESSION, HOUR, at(0)))).toBe(true);
});

test.each([[[]], [[random(31)]], [[random(256)]], [['x'.repeat(32)]], [older]])(
  'bad secrets are refused (%#)',
  (secrets) => {
    expect(() => new TicketKeys(secrets)).toThrow(TypeError);
  },
);

test('stored keys with a time that could not be stored again are refused', () => {
  const stored = new TicketKeys().serialize().fill(255, -12, -6);
  expect(() => TicketKeys.deserialize(stored)).toThrow(TypeError);
});

test('a store gives an entry to one taker', () => {
  const store = new MemorySessionStore();
  store.set(older, SESSION);
  expect([store.get(older), store.take(older), store.take(older), store.size]).toEqual([
    SESSION,
    SESSION,
    undefined,
    0,
  ]);
  for (const capacity of [0, Number.NaN]) expect(() => new MemorySessionStore(capacity)).toThrow(TypeError);
});
