// Node takes a millisecond or so to load each module, and parses all of each. So the "node" condition of the exports leads
// to dist/bundled/: the same code in a few files, with those parts of noble that it uses, and with what few connections
// need set apart (see parts.js). package.json pins noble, so `npm audit` judges these versions.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { build } from 'rolldown';
import { link } from './link.js';
import { PRIMITIVES } from './parts.js';
import { shorten } from './shorten.js';
import { PART_ENTRIES, stubs } from './stubs.js';

const FOLDER = 'dist/bundled';
const { dependencies, exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const inlined = Object.keys(dependencies).filter((name) => name.startsWith('@noble/'));
// register.js finds the hook beside itself.
const files = [...Object.values(exports).flatMap((entry) => entry.default ?? []), './dist/node/alias-hook.js'];
const entries = Object.fromEntries(files.map((file) => [file.slice('./dist/'.length, -'.js'.length), file]));

async function bundle(codeSplitting) {
  const { output } = await build({
    input: { ...entries, ...PART_ENTRIES },
    external: (id) => !/^[.#\0]/.test(id) && !isAbsolute(id) && !inlined.some((name) => id.startsWith(`${name}/`)),
    plugins: [stubs],
    platform: 'neutral',
    preserveEntrySignatures: 'allow-extension',
    // Its comments would name the folder in which the build ran.
    experimental: { attachDebugInfo: 'none' },
    write: false,
    output: {
      minify: false,
      comments: { legal: true, annotation: true, jsdoc: false },
      chunkFileNames: ({ name }) => (name === 'core' ? 'core.js' : '[name]-[hash].js'),
      codeSplitting,
    },
  });
  return output;
}

/** The chunks that loading these entries loads. */
function reachedFrom(chunks, names) {
  const reached = new Set(chunks.filter(({ isEntry, name }) => isEntry && names.includes(name)));
  for (const { imports } of reached) for (const one of chunks) if (imports.includes(one.fileName)) reached.add(one);
  return [...reached];
}

/**
 * Left alone, rolldown makes a file for each set of entries that share a module, and `puretls` would load dozens. The
 * core holds all that the faces share, and all that a part shares with an entry.
 */
async function groups() {
  const chunks = await bundle(true);
  const modulesOf = (names) => reachedFrom(chunks, names).flatMap(({ moduleIds }) => moduleIds);
  const [eager, ofParts] = [modulesOf(Object.keys(entries)), modulesOf(Object.keys(PART_ENTRIES))];
  const core = new Set([...modulesOf(['ssl/index']), ...ofParts.filter((id) => eager.includes(id))]);
  // An entry in the core would have to export all of it.
  for (const file of files) core.delete(resolve(file));
  const primitives = new Set(modulesOf([PRIMITIVES]));
  return [
    { name: 'core', test: (id) => core.has(id) },
    { name: PRIMITIVES, test: (id) => primitives.has(id) },
  ];
}

export async function buildForNode() {
  const output = await bundle({ groups: await groups(), includeDependenciesRecursively: false });
  const chunks = output.map(({ isEntry, name, fileName, code }) => ({
    isEntry,
    name,
    fileName,
    code: shorten(fileName, code),
  }));
  const eager = chunks.filter(({ isEntry, name }) => isEntry && name in entries);
  const parts = chunks.filter((chunk) => !eager.includes(chunk));
  const notice = (name) => `${name} ${dependencies[name]}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`;
  for (const [name, text] of [...link(eager, parts), ['LICENSES.txt', inlined.map(notice).join('\n\n')]]) {
    mkdirSync(dirname(join(FOLDER, name)), { recursive: true });
    writeFileSync(join(FOLDER, name), text);
  }
}
