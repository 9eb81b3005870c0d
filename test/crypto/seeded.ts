/** Repeatable inputs that need nothing of the runtime. */
import { chacha20 } from '@noble/ciphers/chacha.js';
import { sha256 } from '@noble/hashes/sha2.js';

/** A `Random` that depends on `seed` alone, and lists the lengths that it was asked for in `draws`. */
export function seeded(seed) {
  const random = (length) => {
    const key = sha256(new TextEncoder().encode(`${seed} ${random.draws.push(length)}`));
    return chacha20(key, new Uint8Array(12), new Uint8Array(length));
  };
  random.draws = [];
  return random;
}

/** A copy with the bits of `mask` changed in one byte. */
export function flip(bytes, index, mask = 1) {
  return bytes.with(index, bytes.at(index) ^ mask);
}
