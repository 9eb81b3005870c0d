/**
 * What the runtime's node:crypto can do. Deno, Bun and workerd each implement a part of it, and not always the part
 * that they list, so we find out by trying, on first use.
 */
import { Buffer } from 'node:buffer';
import { equal } from '../../wire/bytes.ts';
import { orNull } from '../attempt.ts';

/**
 * Makes a chooser that gives, for each algorithm, the first candidate on which `trial` has the same result as on
 * `fallback`; or else `fallback`.
 */
export function chooser<Name, Implementation>(
  candidates: readonly Implementation[],
  fallback: Implementation,
  trial: (implementation: Implementation, name: Name) => Uint8Array,
): (name: Name) => Implementation {
  const choices = new Map<Name, Implementation>();
  return (name): Implementation => {
    let choice = choices.get(name);
    if (choice === undefined) {
      const expected = trial(fallback, name);
      choice = candidates.find((candidate) => orNull(() => equal(trial(candidate, name), expected))) ?? fallback;
      choices.set(name, choice);
    }
    return choice;
  };
}

/** Input for a trial: 1, 2, 3 and so on. */
export function trialBytes(length: number): Uint8Array {
  return Uint8Array.from({ length }, (_, i) => i + 1);
}

/** The same memory without `Buffer`'s methods, some of which (`slice`) mean something else. */
export function plain(buffer: Uint8Array): Uint8Array {
  return new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length);
}

/** Keys go in as JWK, which OpenSSL 3 imports up to ten times as fast as DER. */
export function base64url(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64url');
}
