// pkijs and asn1js serve only to write certificates and keys, take some 70 ms to start, and have static blocks, which
// React Native's Babel preset rejects. The functions that use them are synchronous, so `import()` can't put them off.
// Instead src/x509/issue/libraries.ts is compiled here, with the parts of them that it uses, into code that runs at its
// first call.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';

const MODULE = 'dist/x509/issue/libraries.js';

/** The name, version and licence of each package that has a part in the code. */
function notices(moduleIds) {
  const folders = moduleIds.flatMap((id) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? []);
  const texts = [...new Set(folders)].sort().map((folder) => {
    const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    return `${name} ${version}\n\n${readFileSync(join(folder, 'LICENSE'), 'utf8').replaceAll('*/', '* /').trim()}`;
  });
  return `/*! This file holds parts of these packages.\n\n${texts.join('\n\n---\n\n')}\n*/\n`;
}

export async function buildLibraries() {
  const { output } = await build({
    input: MODULE,
    platform: 'browser',
    transform: { target: 'es2021' },
    write: false,
    output: { format: 'cjs', minify: true, comments: false },
  });
  const [{ code, moduleIds }] = output;
  writeFileSync(
    MODULE,
    `${notices(moduleIds)}let loaded;
export function libraries() {
  loaded ??= load({});
  return loaded.libraries();
}
function load(exports) {
${code}
return exports;
}
`,
  );
}
