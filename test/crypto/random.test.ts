import { afterEach, describe, expect, test, vi } from 'vitest';
import { toHex } from '../../src/wire/bytes.ts';

/** The module as it is at start, with the runtime's source replaced by a constant if one is given. */
function fresh(constant) {
  vi.resetModules();
  if (constant !== undefined)
    vi.spyOn(globalThis.crypto, 'getRandomValues').mockImplementation((bytes) => bytes.fill(constant));
  return import('../../src/crypto/random.ts');
}

async function outputAfter(constant, ...additions) {
  const { addEntropy, systemRandom } = await fresh(constant);
  for (const addition of additions) addEntropy(Uint8Array.from(addition));
  return [systemRandom(32), systemRandom(32)];
}

afterEach(() => vi.restoreAllMocks());

describe('systemRandom', () => {
  test.each([0, 1, 65536, 65537, 200_000])('fills %i bytes from getRandomValues', async (length) => {
    expect((await fresh()).systemRandom(length)).toHaveLength(length);
    expect(Buffer.alloc(length, 7).equals((await fresh(7)).systemRandom(length))).toBe(true);
  });

  test('refuses what is no length', async () => {
    const { systemRandom } = await fresh();
    for (const length of [-1, 1.5, Number.NaN, undefined]) expect(() => systemRandom(length)).toThrow(RangeError);
  });
});

describe('addEntropy', () => {
  test('changes all later output, and no addition displaces an earlier one', async () => {
    const outputs = [];
    for (const additions of [[[]], [[1]], [[2]], [[1], [2]], [[3], [2]], [[1], [1]]]) {
      outputs.push(...(await outputAfter(0, ...additions)).map(toHex));
    }
    expect(new Set([...outputs, '00'.repeat(32)]).size).toBe(outputs.length + 1);
  });

  test("keeps every bit of the runtime's randomness", async () => {
    const [withZeros, withOnes] = [await outputAfter(0, [1]), await outputAfter(0xff, [1])];
    expect(withOnes).toEqual(withZeros.map((output) => output.map((byte) => ~byte)));
  });
});
