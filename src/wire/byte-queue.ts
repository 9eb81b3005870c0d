/**
 * Reassembles frames from chunks of any size, in linear time. A frame that lies within one chunk is handed out as a
 * view of it; only a frame that straddles chunks is copied. An empty queue holds no memory.
 */
import { EMPTY } from './bytes.ts';

export class ByteQueue {
  /** The oldest bytes, in memory of our own: `#held[#start..#end]`. What was handed out is never overwritten. */
  #held = EMPTY;
  #start = 0;
  #end = 0;
  /** The newest bytes, still in the caller's memory. */
  #borrowed = EMPTY;

  get length(): number {
    return this.#end - this.#start + this.#borrowed.length;
  }

  /** Borrows `chunk` until the next `push` or `hold`. */
  push(chunk: Uint8Array): void {
    this.hold();
    this.#borrowed = chunk;
  }

  /** Copies what is still borrowed, with room for `expected` bytes in all. */
  hold(expected = 0): void {
    this.#gather(this.length, expected);
  }

  /** The first `count` bytes, which must be there. */
  peek(count: number): Uint8Array {
    if (this.#start === this.#end) return this.#borrowed.subarray(0, count);
    this.#gather(count, 0);
    return this.#held.subarray(this.#start, this.#start + count);
  }

  /** Removes the first `count` bytes, which must be there. */
  take(count: number): Uint8Array {
    const bytes = this.peek(count);
    if (this.#start === this.#end) {
      this.#release(count);
    } else if (this.#start + count < this.#end) {
      this.#start += count;
    } else {
      this.#held = EMPTY;
      this.#start = this.#end = 0;
    }
    return bytes;
  }

  /** Moves bytes over until `count` are held. */
  #gather(count: number, expected: number): void {
    const held = this.#end - this.#start;
    if (count <= held) return;
    if (this.#start + count > this.#held.length) {
      const grown = new Uint8Array(expected >= count ? expected : Math.max(count, 2 * held));
      grown.set(this.#held.subarray(this.#start, this.#end));
      this.#held = grown;
      this.#start = 0;
      this.#end = held;
    }
    this.#held.set(this.#borrowed.subarray(0, count - held), this.#end);
    this.#end += count - held;
    this.#release(count - held);
  }

  #release(count: number): void {
    this.#borrowed = count === this.#borrowed.length ? EMPTY : this.#borrowed.subarray(count);
  }
}
