import { TlsError } from './errors.ts';

/** Reads big-endian fields and can't pass the end of its bytes. What it returns are views. */
export class Reader {
  readonly #bytes: Uint8Array;
  readonly #what: string;
  #offset = 0;

  /** `what` names the structure in errors. */
  constructor(bytes: Uint8Array, what: string) {
    this.#bytes = bytes;
    this.#what = what;
  }

  get remaining(): number {
    return this.#bytes.length - this.#offset;
  }

  uint(size: number): number {
    if (size > this.remaining) this.fail('it is cut short');
    let value = 0;
    for (let i = 0; i < size; i++) value = value * 256 + (this.#bytes[this.#offset++] as number);
    return value;
  }

  bytes(length: number): Uint8Array {
    if (length > this.remaining) this.fail('it is cut short');
    this.#offset += length;
    return this.#bytes.subarray(this.#offset - length, this.#offset);
  }

  /** A reader for the bytes behind a length of `lengthSize` bytes. */
  vector(lengthSize: number): Reader {
    return new Reader(this.bytes(this.uint(lengthSize)), this.#what);
  }

  end(): void {
    if (this.remaining > 0) this.fail('it has bytes left over');
  }

  fail(why: string): never {
    throw new TlsError('DECODE_ERROR', `malformed ${this.#what}: ${why}`);
  }
}
