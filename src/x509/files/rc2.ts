/** RC2 (RFC 2268), decryption only, for the certificates in older PKCS#12 files. It never protects traffic. */
import { fromHex } from '../../wire/bytes.ts';

const PITABLE = [
  'd978f9c419ddb5ed28e9fd794aa0d89dc67e37832b76538e624c6488448bfba2',
  '179a59f587b34f1361456d8d09817d32bd8f40eb86b77b0bf09521225c6b4e82',
  '54d66593ce60b21c7356c014a78cf1dc1275ca1f3bbee4d1423dd430a33cb626',
  '6fbf0eda4669075727f21d9bbc944303f811c7f690ef3ee706c3d52fc8661ed7',
  '08e8eade8052eef784aa72ac354d6a2a961ad2715a1549744b9fd05e0418a4ec',
  'c2e0416e0f51cbcc2491af50a1f47039997c3a8523b8b47afc02365b25559731',
  '2d5dfa98e38a92ae05df2910676cbac9d300e6cfe19ea82c6316013f58e289a9',
  '0d38341bab33ffb0bb480c5fb9b1cd2ec5f3db47e5a59c770aa62068fe7fc1ad',
];
const ROTATIONS = [1, 2, 3, 5];

/** Decrypts 8-byte blocks. The effective key length is the key's own, as in every format that we read. */
export function rc2Decrypter(key: Uint8Array): (block: Uint8Array) => Uint8Array {
  const expanded = expandKey(key);
  const keyWord = (index: number): number => expanded.getUint16(2 * index, true);
  return (block) => {
    const output = new Uint8Array(block);
    const words = new DataView(output.buffer);
    const get = (index: number): number => words.getUint16(2 * (index & 3), true);
    const set = (index: number, value: number): void => words.setUint16(2 * index, value, true);
    // §4: sixteen r-mixing rounds, with an r-mashing round after the fifth and the eleventh.
    for (let round = 15; round >= 0; round--) {
      for (let i = 3; i >= 0; i--) {
        const by = ROTATIONS[i] as number;
        const rotated = (get(i) >> by) | (get(i) << (16 - by));
        set(i, rotated - keyWord(4 * round + i) - (get(i - 1) & get(i - 2)) - (~get(i - 1) & get(i - 3)));
      }
      if (round !== 11 && round !== 5) continue;
      for (let i = 3; i >= 0; i--) set(i, get(i) - keyWord(get(i - 1) & 63));
    }
    return output;
  };
}

/** §2, for an effective length of whole bytes. */
function expandKey(key: Uint8Array): DataView {
  const table = fromHex(PITABLE.join(''));
  const buffer = new Uint8Array(128);
  const at = (index: number): number => buffer[index] as number;
  const pi = (index: number): number => table[index & 255] as number;
  const size = key.length;
  buffer.set(key);
  for (let i = size; i < 128; i++) buffer[i] = pi(at(i - 1) + at(i - size));
  buffer[128 - size] = pi(at(128 - size));
  for (let i = 127 - size; i >= 0; i--) buffer[i] = pi(at(i + 1) ^ at(i + size));
  return new DataView(buffer.buffer);
}
