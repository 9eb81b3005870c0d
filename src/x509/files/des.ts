/**
 * Triple DES (FIPS 46-3), decryption only, for key files from Windows and older OpenSSL. It never protects traffic.
 *
 * Blocks are arrays of bits, so that the code reads like the standard; files are small. It is not constant-time.
 */

type Bits = readonly number[];

const INITIAL = [
  58, 50, 42, 34, 26, 18, 10, 2, 60, 52, 44, 36, 28, 20, 12, 4, 62, 54, 46, 38, 30, 22, 14, 6, 64, 56, 48, 40, 32, 24,
  16, 8, 57, 49, 41, 33, 25, 17, 9, 1, 59, 51, 43, 35, 27, 19, 11, 3, 61, 53, 45, 37, 29, 21, 13, 5, 63, 55, 47, 39, 31,
  23, 15, 7,
];
const P = [
  16, 7, 20, 21, 29, 12, 28, 17, 1, 15, 23, 26, 5, 18, 31, 10, 2, 8, 24, 14, 32, 27, 3, 9, 19, 13, 30, 6, 22, 11, 4, 25,
];
const PC1 = [
  57, 49, 41, 33, 25, 17, 9, 1, 58, 50, 42, 34, 26, 18, 10, 2, 59, 51, 43, 35, 27, 19, 11, 3, 60, 52, 44, 36, 63, 55,
  47, 39, 31, 23, 15, 7, 62, 54, 46, 38, 30, 22, 14, 6, 61, 53, 45, 37, 29, 21, 13, 5, 28, 20, 12, 4,
];
const PC2 = [
  14, 17, 11, 24, 1, 5, 3, 28, 15, 6, 21, 10, 23, 19, 12, 4, 26, 8, 16, 7, 27, 20, 13, 2, 41, 52, 31, 37, 47, 55, 30,
  40, 51, 45, 33, 48, 44, 49, 39, 56, 34, 53, 46, 42, 50, 36, 29, 32,
];
/** How far the key's halves have been rotated by each round. */
const ROTATIONS = [1, 2, 4, 6, 8, 10, 12, 14, 15, 17, 19, 21, 23, 25, 27, 28];
/** Each box as four rows of sixteen hexadecimal digits. */
const S_BOXES = [
  'e4d12fb83a6c59070f74e2d1a6cb953841e8d62bfc973a50fc8249175b3ea06d',
  'f18e6b34972dc05a3d47f28ec01a69b50e7ba4d158c6932fd8a13f42b67c05e9',
  'a09e63f51dc7b428d709346a285ecbf1d6498f30b12c5ae71ad069874fe3b52c',
  '7de3069a1285bc4fd8b56f03472c1ae9a690cb7df13e52843f06a1d8945bc72e',
  '2c417ab6853fd0e9eb2c47d150fa3986421bad78f9c5630eb8c71e2d6f09a453',
  'c1af92680d34e75baf427c9561de0b389ef528c3704a1db6432c95fabe17608d',
  '4b2ef08d3c975a61d0b7491ae35c2f8614bdc37eaf6805926bd814a7950fe23c',
  'd2846fb1a93e50c71fd8a374c56b0e927b419ce206adf35821e74a8dfc90356b',
];

/** Decrypts 8-byte blocks under three keys (24 bytes) or two (16 bytes, the first used twice). */
export function tripleDesDecrypter(key: Uint8Array): (block: Uint8Array) => Uint8Array {
  const schedule = (offset: number): Bits[] => roundKeys(key.subarray(offset, offset + 8));
  const passes = [schedule(16 % key.length).reverse(), schedule(8), schedule(0).reverse()];
  const final = INITIAL.map((_, i) => INITIAL.indexOf(i + 1) + 1);
  // Between passes, the final and the initial permutation cancel out.
  return (block) => toBytes(permute(passes.reduce(feistel, permute(toBits(block), INITIAL)), final));
}

function roundKeys(key: Uint8Array): Bits[] {
  const bits = permute(toBits(key), PC1);
  const rotate = (half: Bits, by: number): Bits => [...half.slice(by), ...half.slice(0, by)];
  return ROTATIONS.map((by) => permute([...rotate(bits.slice(0, 28), by), ...rotate(bits.slice(28), by)], PC2));
}

function feistel(block: Bits, keys: readonly Bits[]): Bits {
  let [left, right]: [Bits, Bits] = [block.slice(0, 32), block.slice(32)];
  for (const key of keys) {
    const mask = cipherFunction(right, key);
    [left, right] = [right, left.map((bit, i) => bit ^ (mask[i] as number))];
  }
  return [...right, ...left];
}

function cipherFunction(half: Bits, key: Bits): Bits {
  const output: number[] = [];
  for (const [box, digits] of S_BOXES.entries()) {
    // The expansion E gives each box four bits of its own and a neighbour on either side.
    let input = 0;
    for (let i = 0; i < 6; i++) {
      input = (input << 1) | ((half[(4 * box + i + 31) % 32] as number) ^ (key[6 * box + i] as number));
    }
    const [row, column] = [((input >> 4) & 2) | (input & 1), (input >> 1) & 15];
    const value = Number.parseInt(digits.charAt(16 * row + column), 16);
    output.push(value >> 3, (value >> 2) & 1, (value >> 1) & 1, value & 1);
  }
  return permute(output, P);
}

/** The tables count bits from 1. */
function permute(bits: Bits, table: readonly number[]): Bits {
  return table.map((position) => bits[position - 1] as number);
}

function toBits(bytes: Uint8Array): Bits {
  return Array.from({ length: 64 }, (_, i) => ((bytes[i >> 3] as number) >> (7 - (i & 7))) & 1);
}

function toBytes(bits: Bits): Uint8Array {
  return Uint8Array.from({ length: 8 }, (_, i) => bits.slice(8 * i, 8 * i + 8).reduce((byte, bit) => 2 * byte + bit));
}
