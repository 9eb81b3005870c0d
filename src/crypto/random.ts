/**
 * Randomness comes from `crypto.getRandomValues`, on every call: nothing is buffered, so a snapshot or a fork of the
 * process repeats nothing.
 *
 * Added entropy keys a ChaCha20 stream that is XORed over those bytes. The stream never depends on them, so the result
 * is at least as unpredictable as the better of the two, whatever was added.
 */
import { chacha20 } from '@noble/ciphers/chacha.js';
import { concat, EMPTY } from '../wire/bytes.ts';
import { requireGlobal } from '../wire/runtime.ts';
import { hash } from './noble/hashes.ts';
import type { Random } from './provider.ts';

/** `getRandomValues` refuses more than this at once. */
const MAX_REQUEST = 65536;
const KEY_LENGTH = 32;

let streamKey: Uint8Array | undefined;

/** The runtime's random bytes, in any quantity, mixed with whatever {@link addEntropy} was given. */
export const systemRandom: Random = (length: number): Uint8Array => {
  if (!Number.isSafeInteger(length) || length < 0) throw new RangeError(`cannot make ${length} random bytes`);
  requireGlobal('crypto.getRandomValues');
  const bytes = new Uint8Array(length);
  for (let offset = 0; offset < length; offset += MAX_REQUEST) {
    globalThis.crypto.getRandomValues(bytes.subarray(offset, offset + MAX_REQUEST));
  }
  if (streamKey) {
    // A key serves once. Its first block gives the next key, so the present one tells nothing of earlier output.
    const nonce = new Uint8Array(12);
    chacha20(streamKey, nonce, bytes, bytes, 1);
    streamKey = chacha20(streamKey, nonce, new Uint8Array(KEY_LENGTH));
  }
  return bytes;
};

/** Whether the runtime's own generator is as good as `random`: the user gave neither a source nor entropy. */
export function isRuntimeRandom(random: Random): boolean {
  return random === systemRandom && !streamKey;
}

/** Mixes `bytes` into all later output of {@link systemRandom}. They need not be secret or random. */
export function addEntropy(bytes: Uint8Array): void {
  streamKey = hash('sha256', concat(streamKey ?? EMPTY, bytes));
}

/**
 * Draws until `attempt` gives a value. `attempts` is chosen so that a sound source never runs out, and a stuck one
 * gives an error instead of a hang.
 */
export function sample<T>(attempts: number, attempt: () => T | undefined): T {
  for (let i = 0; i < attempts; i++) {
    const value = attempt();
    if (value !== undefined) return value;
  }
  throw new Error('the random source gives no usable value');
}
