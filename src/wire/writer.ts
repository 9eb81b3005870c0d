/** Writes big-endian fields into a buffer that grows. A value that doesn't fit its field is a `RangeError`. */
export class Writer {
  #buffer = new Uint8Array(64);
  #length = 0;

  uint(size: number, value: number): void {
    this.#put(this.#extend(size), size, value);
  }

  bytes(bytes: Uint8Array): void {
    const offset = this.#extend(bytes.length);
    this.#buffer.set(bytes, offset);
  }

  /** Whatever `body` writes, behind its length in `lengthSize` bytes. */
  vector(lengthSize: number, body: () => void): void {
    const offset = this.#extend(lengthSize);
    body();
    this.#put(offset, lengthSize, this.#length - offset - lengthSize);
  }

  finish(): Uint8Array {
    return this.#buffer.subarray(0, this.#length);
  }

  #extend(count: number): number {
    const offset = this.#length;
    this.#length += count;
    if (this.#length > this.#buffer.length) {
      const grown = new Uint8Array(2 * this.#length);
      grown.set(this.#buffer);
      this.#buffer = grown;
    }
    return offset;
  }

  #put(offset: number, size: number, value: number): void {
    if (!(value >= 0 && value < 256 ** size)) throw new RangeError(`${value} does not fit in ${size} bytes`);
    for (let i = size - 1, rest = value; i >= 0; i--, rest = Math.floor(rest / 256))
      this.#buffer[offset + i] = rest % 256;
  }
}
