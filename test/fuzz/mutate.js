// Small changes to bytes. `below(n)` is the source of choices: a whole number under n.

const NOTABLE = [0, 1, 2, 3, 4, 5, 0x0c, 0x13, 0x20, 0x21, 0x30, 0x7f, 0x80, 0x81, 0x82, 0xa0, 0xfe, 0xff];

/** A repeatable `below`. */
export function chooser(seed) {
  let state = seed;
  return (bound) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return Math.floor((((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32) * bound);
  };
}

/** One to three changes. `other` is a source of bytes to graft in. */
export function mutate(original, below, other = original) {
  let bytes = Buffer.from(original);
  for (let count = below(2) ? 1 : 2 + below(2); count > 0; count--) bytes = changeOnce(bytes, below, other);
  return bytes;
}

function changeOnce(bytes, below, other) {
  const at = below(bytes.length);
  const size = 1 + below([2, 8, 64][below(3)]);
  const graft = () => other.subarray(below(other.length)).subarray(0, size);
  const replace = (removed, added) => splice(bytes, at, Math.min(removed, bytes.length - at), added, below);
  const changes = [
    () => replace(1, [bytes[at] ^ (1 << below(8))]),
    () => replace(1, [below(256)]),
    () => replace(1, [NOTABLE[below(NOTABLE.length)]]),
    () => replace(1, [bytes[at] + below(9) - 4]),
    () => replace(size, []),
    () => replace(0, graft()),
    () => replace(size, graft()),
    () => replace(0, bytes.subarray(at, at + size)),
    () => replace(size, Buffer.alloc(size, below(2) * 255)),
    () => changeRecords(bytes, below, other),
  ];
  return changes[below(changes.length)]();
}

/** TLS and DER both nest by lengths, so a change of size also mends what look like the lengths around it. */
function splice(bytes, at, removed, added, below) {
  const result = Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]);
  const growth = added.length - removed;
  for (let offset = 0, outerEnd = bytes.length; growth !== 0 && offset + 2 <= at; offset++) {
    const isShortDer = (bytes[offset] & 0x20 || bytes[offset] === 4) && bytes[offset + 1] < 0x80 && bytes[0] === 0x30;
    const length = isShortDer ? bytes[offset + 1] : bytes.readUInt16BE(offset);
    const end = offset + 2 + length;
    const encloses = end >= at + removed && end <= outerEnd && length + growth >= 0 && length + growth < 2 ** 16;
    const isVersion = length >= 0x0300 && length <= 0x0304;
    if (!encloses || isVersion || below(16) === 0) continue;
    if (isShortDer) result[offset + 1] += growth;
    else result.writeUInt16BE(length + growth, offset);
    outerEnd = end;
    offset++;
  }
  return result;
}

/** Drops one record, or puts one of `other` before it or in its place. */
function changeRecords(bytes, below, other) {
  const [records, foreign] = [bytes, other].map(recordsOf);
  records.splice(
    below(records.length),
    below(2),
    ...(below(4) ? foreign.slice(below(foreign.length)).slice(0, 1) : []),
  );
  return Buffer.concat(records);
}

export function recordsOf(bytes) {
  const records = [];
  for (let at = 0; at < bytes.length; at += records.at(-1).length) {
    records.push(bytes.subarray(at, at + 5 + 256 * (bytes[at + 3] ?? 0) + (bytes[at + 4] ?? 0)));
  }
  return records;
}
