/** Checks of what callers pass, who may have no compiler. Nothing is coerced: `'false'` must not count as true. */
import { utf8 } from '../wire/text.ts';

export type BytesLike = ArrayBufferView | ArrayBuffer;

/** A view of `data`, or the UTF-8 of a string. */
export function toBytes(what: string, data: string | BytesLike): Uint8Array {
  return typeof data === 'string' ? utf8(data) : byteView(what, data);
}

export function isBytes(value: unknown): value is BytesLike {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer;
}

export function byteView(what: string, data: unknown): Uint8Array {
  if (data instanceof Uint8Array) return data;
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  throw new TypeError(`${what} must be bytes, such as a Uint8Array`);
}

export function checkBoolean(what: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw new TypeError(`${what} must be true or false`);
  return value;
}

export function checkString(what: string, value: unknown): string {
  if (typeof value !== 'string') throw new TypeError(`${what} must be a string`);
  return value;
}

export function checkInteger(what: string, value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < least || value > most) {
    const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
    throw new TypeError(`${what} must be an integer ${range}`);
  }
  return value;
}

export function checkCallback<Callback>(what: string, value: Callback | null): Callback | null {
  if (value !== null && typeof value !== 'function') throw new TypeError(`${what} must be a function or null`);
  return value;
}

/** A set of 32 bits within `known`. JavaScript's `|` and `&` give signed results, so those are taken too. */
export function checkFlags(what: string, value: unknown, known: number): number {
  const flags = checkInteger(what, value, -(2 ** 31), 2 ** 32 - 1) >>> 0;
  const unknown = (flags & ~known) >>> 0;
  if (unknown !== 0) throw new TypeError(`${what}: the flags 0x${unknown.toString(16)} are not supported`);
  return flags;
}
