// What a browser downloads: each program bundled by esbuild, minified and gzipped.
import { gzipSync } from 'node:zlib';
import { requireTool } from './packages.js';

export const gzippedKb = (bytes) => gzipSync(bytes, { level: 9 }).length / 1000;

/** `limit` is in KB, and test/interop/package.test.ts holds the package to it. */
export const PROGRAMS = {
  connect: { source: "export { connect } from 'puretls';", label: '`connect` of `puretls`', limit: 191 },
  webcrypto: {
    source:
      "export { connect } from 'puretls'; export * from 'puretls/webcrypto'; export { wisp } from 'puretls/dial';",
    label: 'The same with `webcrypto` and `wisp`',
  },
  createClient: {
    source: "export { createClient } from 'puretls/engine';",
    label: '`createClient` of `puretls/engine`',
    limit: 109,
  },
  verifyChain: {
    source: "export { verifyChain } from 'puretls/x509';",
    label: '`verifyChain` of `puretls/x509`',
    limit: 55,
  },
  roots: { source: "export { roots } from 'puretls/roots';", label: '`roots` of `puretls/roots`' },
};

/** Gives the size, and the files that the bundle has code of. `puretls` is looked up from the folder `resolveDir`. */
export async function bundleSize(contents, resolveDir) {
  const options = { bundle: true, minify: true, format: 'esm', platform: 'browser', write: false, metafile: true };
  const { outputFiles, metafile, warnings } = await requireTool('esbuild').build({
    ...options,
    stdin: { contents, resolveDir },
  });
  const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs);
  const files = inputs.filter(([, input]) => input.bytesInOutput > 0).map(([path]) => path);
  return { kilobytes: gzippedKb(outputFiles[0].contents), files, warnings };
}
