/**
 * Arithmetic on secret integers.
 *
 * BigInt is not constant-time. These functions run the same sequence of operations, on operands of the same size,
 * whatever the secret is; callers blind what is long-lived.
 */

const WINDOW_BITS = 5;

/** `base ** exponent % modulus` with a fixed window: no multiplication is skipped for a zero digit. */
export function modPow(base: bigint, exponent: bigint, modulus: bigint): bigint {
  if (base < 0n || exponent < 0n || modulus < 1n)
    throw new RangeError('modPow takes no negative value or zero modulus');
  // One is written as modulus + 1, so that multiplying by it costs as much as by any other power.
  const powers = [modulus + 1n, base % modulus];
  for (let i = 2; i < 2 ** WINDOW_BITS; i++) powers.push(((powers[i - 1] as bigint) * (powers[1] as bigint)) % modulus);

  let result = 1n;
  for (let shift = WINDOW_BITS * (exponent.toString(2 ** WINDOW_BITS).length - 1); shift >= 0; shift -= WINDOW_BITS) {
    for (let i = 0; i < WINDOW_BITS; i++) result = (result * result) % modulus;
    const digit = Number(BigInt.asUintN(WINDOW_BITS, exponent >> BigInt(shift)));
    result = (result * (powers[digit] as bigint)) % modulus;
  }
  return result;
}

/**
 * Writes `value` big-endian in `length` bytes, taking as long for leading zeros as for anything else: their number is
 * what a padding oracle on RSA wants to know.
 */
export function toFixedBytes(value: bigint, length: number): Uint8Array {
  const bytes = new Uint8Array(8 * Math.ceil(length / 8));
  const words = new DataView(bytes.buffer);
  let rest = value | (1n << BigInt(8 * bytes.length));
  for (let offset = bytes.length - 8; offset >= 0; offset -= 8) {
    words.setBigUint64(offset, rest);
    rest >>= 64n;
  }
  return bytes.subarray(bytes.length - length);
}
