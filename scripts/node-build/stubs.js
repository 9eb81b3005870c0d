// A plugin that makes an entry of each of the PARTS, and puts a stub between our code and each of its functions.
import { readFileSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { LOAD } from './link.js';
import { COPY, PARTS } from './parts.js';

const [STUB, PART] = ['\0stub:', '\0part:'];

export const PART_ENTRIES = Object.fromEntries(Object.keys(PARTS).map((part) => [part, PART + part]));

const doors = Object.entries(PARTS).flatMap(([part, functions]) =>
  Object.entries(functions).map(([name, names]) => {
    const source = name.startsWith('dist/') ? resolve(name) : name;
    return { part, names, source, module: source.replace(COPY, '') };
  }),
);

const entryOf = (part) =>
  doors.flatMap((door) => (door.part === part ? `export { ${door.names} } from ${JSON.stringify(door.source)};` : []));

/** It has the name, the length and the kind of the function that it stands for. */
function stub(part, name, original) {
  const kind = original.constructor.name === 'AsyncFunction' ? 'async function' : 'function';
  const parameters = Array.from({ length: original.length }, (_, index) => `_${index}`);
  return `export ${kind} ${name}(${parameters}) { return ${LOAD}('${part}').${name}(...arguments); }`;
}

async function stubsOf(module) {
  const originals = await import(isAbsolute(module) ? pathToFileURL(module) : module);
  const functions = doors
    .filter((door) => door.module === module)
    .flatMap(({ part, names }) => names.map((name) => stub(part, name, originals[name])));
  return [`export * from ${JSON.stringify(module)};`, ...functions].join('\n');
}

export const stubs = {
  name: 'stubs',
  async resolveId(id, importer) {
    if (id.startsWith('\0')) return id;
    if (id.endsWith(COPY)) return (await this.resolve(id.replace(COPY, ''))).id + COPY;
    if (!importer?.startsWith(resolve('dist'))) return null;
    const module = id.startsWith('.') ? resolve(importer, '..', id) : id;
    return doors.some((door) => door.module === module) ? { id: STUB + module, moduleSideEffects: false } : null;
  },
  load(id) {
    if (id.startsWith(PART)) return entryOf(id.slice(PART.length)).join('\n');
    if (id.startsWith(STUB)) return stubsOf(id.slice(STUB.length));
    return id.endsWith(COPY) ? readFileSync(id.replace(COPY, ''), 'utf8') : null;
  },
};
