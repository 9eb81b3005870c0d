// A plugin that makes an entry of each of the PARTS, and puts a stub between our code and each of its functions.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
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

const stubsOf = (module) => [
  `export * from ${JSON.stringify(module)};`,
  ...doors
    .filter((door) => door.module === module)
    .flatMap(({ part, names }) =>
      names.map((name) => `export function ${name}(...args) { return ${LOAD}('${part}').${name}(...args); }`),
    ),
];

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
    if (id.startsWith(STUB)) return stubsOf(id.slice(STUB.length)).join('\n');
    return id.endsWith(COPY) ? readFileSync(id.replace(COPY, ''), 'utf8') : null;
  },
};
