/** Options objects are checked by name: a misspelt option must never turn a check off. */

/** Throws a `TypeError` that suggests the nearest name if `options` has a key outside `known`. */
export function checkOptions(where: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options) || ArrayBuffer.isView(options)) {
    throw new TypeError(`${where}: the options must be an object`);
  }
  // Options get copied by spreading, which would silently lose an inherited one: a class's method or getter, say.
  const inherited = known.find((name) => name in options && !Object.prototype.propertyIsEnumerable.call(options, name));
  if (inherited) throw new TypeError(`${where}: the option '${inherited}' must be an own, enumerable property`);
  for (const name in options) {
    if (!known.includes(name)) {
      throw new TypeError(`${where}: unknown option '${name}'; did you mean '${nearest(name, known)}'?`);
    }
  }
}

export function nearest(name: string, candidates: readonly string[]): string | undefined {
  const distances = candidates.map((candidate) => editDistance(name.toLowerCase(), candidate.toLowerCase()));
  return candidates[distances.indexOf(Math.min(...distances))];
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] as number) + (a[i] === b[j] ? 0 : 1);
      next.push(Math.min(replace, (row[j + 1] as number) + 1, (next[j] as number) + 1));
    }
    row = next;
  }
  return row[b.length] as number;
}
