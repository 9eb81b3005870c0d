/** dist/bundled, which Node, Deno and Bun load, and which reads most of its code only when that is first called. */
import { cpSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { link } from '../../scripts/node-build/link.js';
import { PARTS } from '../../scripts/node-build/parts.js';
import { shorten } from '../../scripts/node-build/shorten.js';
import { pki } from '../support/pki.ts';
import { serveTls } from '../support/servers.ts';
import { packed, ROOT, run, SLOW, tool } from './package-support.ts';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

let [project, bundled] = ['', ''];
beforeAll(async () => {
  ({ project } = await packed());
  bundled = join(project, 'node_modules/puretls/dist/bundled');
}, SLOW);

/** Runs a module beside the installed package, and gives the JSON that it prints. */
async function output(source, [program, ...flags] = [process.execPath], folder = project) {
  const file = join(mkdtempSync(join(folder, 'program-')), 'main.js');
  writeFileSync(file, source);
  return JSON.parse(await run(folder, program, ...flags, file));
}

const client = (port) => `
  import * as ssl from 'puretls';
  const context = ssl.create_default_context({ cadata: ${JSON.stringify(pki.root.pem)} });
  async function visit() {
    const socket = await ssl.connect(['127.0.0.1', ${port}], { context, server_hostname: 'localhost' });
    const version = socket.version();
    await socket.write('a');
    await socket.read();
    await socket.close();
    return version;
  }`;

const server = async (options) => (await serveTls(undefined, options)).port;

const LOADED_PARTS = `Object.keys((await import('node:module')).default._cache).flatMap((file) => /parts-\\w+.(.*)\\.cjs$/.exec(file)?.[1] ?? [])`;

test('each entry has the exports of the plain build, and they have the same names and lengths', async () => {
  const entries = Object.values(manifest.exports).flatMap((entry) => entry.node ?? []);
  const describe = (condition) =>
    output(`
      const shape = (value) => typeof value === 'function' ? [value.name, value.length, Object.getOwnPropertyNames(value.prototype ?? {})] : typeof value;
      const described = [];
      for (const file of ${JSON.stringify(entries.map((entry) => entry[condition]))}) {
        for (const [name, value] of Object.entries(await import('../node_modules/puretls/' + file))) described.push([name, shape(value)]);
      }
      console.log(JSON.stringify(described));`);
  const plain = await describe('module');
  expect(plain.length).toBeGreaterThan(200);
  expect(await describe('default')).toEqual(plain);
});

test.each(Object.keys(PARTS))('the part %s loads first of all, and has its functions', async (part) => {
  const kinds = await output(`
    import { loadPart } from '../node_modules/puretls/dist/bundled/load.cjs';
    console.log(JSON.stringify(Object.fromEntries(Object.entries(loadPart('${part}')).map(([name, value]) => [name, typeof value]))));`);
  const names = Object.values(PARTS[part]).flat();
  expect(kinds).toMatchObject(Object.fromEntries(names.map((name) => [name, 'function'])));
});

test('a TLS 1.3 connection reads only the core and the primitives', async () => {
  const port = await server({ ciphers: 'TLS_AES_128_GCM_SHA256' });
  const loaded = await output(`${client(port)} await visit(); console.log(JSON.stringify(${LOADED_PARTS}));`);
  expect(loaded).toEqual(['core', 'primitives']);
});

test.each([
  ['Node', [process.execPath]],
  ['Deno, which may read no file,', [tool('deno'), 'run', '--allow-net=127.0.0.1']],
  ['Bun', [tool('bun')]],
])('%s reads the part for TLS 1.2 when a server wants it', async (_, command) => {
  const port = await server({ maxVersion: 'TLSv1.2' });
  expect(await output(`${client(port)} console.log(JSON.stringify(await visit()));`, command)).toBe('TLSv1.2');
});

test('the folder of the parts has another name if any of them differs', () => {
  const coreOf = (code) =>
    link(
      [],
      [
        { fileName: 'core.js', code: '' },
        { fileName: 'other.js', code },
      ],
    )[0][0];
  expect(coreOf('one();')).not.toBe(coreOf('two();'));
});

/** Runs `start`, puts another build in the package's place, and gives the message with which `action` then fails. */
function failureAfterUpgrade(start, action) {
  const copy = mkdtempSync(join(project, 'upgraded-'));
  cpSync(join(project, 'node_modules/puretls'), join(copy, 'node_modules/puretls'), { recursive: true });
  const folder = readdirSync(bundled).find((name) => /^parts-\w{12}$/.test(name));
  const source = `${start}
    const { renameSync } = await import('node:fs');
    renameSync('node_modules/puretls/dist/bundled/${folder}', 'node_modules/puretls/dist/bundled/parts-000000000000');
    console.log(JSON.stringify(await (async () => ${action})().catch((error) => error.message)));`;
  writeFileSync(join(copy, 'package.json'), '{ "type": "module" }');
  return output(source, undefined, copy);
}

test('a process does not link a part of the build that has replaced its own', async () => {
  const port = await server({ maxVersion: 'TLSv1.2' });
  expect(await failureAfterUpgrade(client(port), 'visit()')).toMatch(/puretls.*replaced.*restart/);
});

test.each([
  'mlDsa44.verify(bytes, bytes, bytes)',
  'mlDsa44.privateKey(bytes)',
  'secp256k1.verify(bytes, bytes, bytes)',
])('%s does not blame its input for a part that is gone', async (action) => {
  const start = "import { mlDsa44, secp256k1 } from 'puretls/x509'; const bytes = new Uint8Array(65);";
  expect(await failureAfterUpgrade(start, action)).toMatch(/puretls.*replaced.*restart/);
});

test('a connection fails alone if no file can be opened for its part, and the next one reads it', async () => {
  const port = await server({ maxVersion: 'TLSv1.2' });
  const source = `${client(port)}
    const { closeSync, openSync } = await import('node:fs');
    const raw = (await import('node:net')).connect(${port}, '127.0.0.1');
    await new Promise((resolve) => raw.once('connect', resolve));
    const socket = await context.wrap_socket(raw, { server_hostname: 'localhost', do_handshake_on_connect: false });
    const handshake = socket.do_handshake();
    const held = [];
    try { for (;;) held.push(openSync('/dev/null')); } catch {}
    const failure = await handshake.catch((error) => [error instanceof ssl.SSLError, error.message]);
    held.forEach((descriptor) => closeSync(descriptor));
    console.log(JSON.stringify([failure, await visit()]));`;
  const limited = ['bash', '-c', 'ulimit -n 64 && exec "$@"', '-', process.execPath];
  expect(await output(source, limited)).toEqual([[true, expect.stringMatching(/its own code.*EMFILE/)], 'TLSv1.2']);
});

test('shortening keeps private names, and leaves alone a text that looks like one', () => {
  const code = `export class Box { #inside = 'é #e'; #open(lid) { return #inside in lid && this.#inside; } }`;
  expect(shorten('box.js', code).replace(/\s+/g, ' ')).toBe(
    'export class Box { #inside = "é #e"; #open(e) { return #inside in e && this.#inside; } } ',
  );
});

test('the build is the same in any folder', () => {
  const parts = (folder) => readdirSync(folder).filter((name) => name.startsWith('parts-'));
  expect(parts(bundled)).toEqual(parts(join(ROOT, 'dist/bundled')));
});

test.each([
  ['the plain build, which it can shake', [], false],
  ['this build, if it knows only the condition "node"', ['--conditions='], true],
])('a bundler for Node takes %s', async (_, flags, takesParts) => {
  const folder = mkdtempSync(join(project, 'bundling-'));
  const port = await server({ maxVersion: 'TLSv1.2' });
  writeFileSync(join(folder, 'main.js'), `${client(port)} console.log(await visit());`);
  const options = ['--bundle', '--platform=node', '--format=esm', '--outfile=bundle.js'];
  await run(folder, tool('esbuild'), 'main.js', ...options, ...flags);
  expect(readFileSync(join(folder, 'bundle.js'), 'utf8').includes('loadPart')).toBe(takesParts);
  expect(await run(folder, process.execPath, 'bundle.js')).toBe('TLSv1.2\n');
});

test('it holds the code and the notices of noble and of pkijs, and imports neither', () => {
  const files = readdirSync(bundled, { recursive: true }).filter((name) => /\.c?js$/.test(name));
  const read = (name) => readFileSync(join(bundled, name), 'utf8');
  const imports = files.flatMap((name) => read(name).match(/^import .*"|\brequire\(.*/gm) ?? []);
  expect(imports.filter((line) => /["'](@noble\/|pkijs|asn1js)/.test(line))).toEqual([]);
  expect(read('LICENSES.txt').match(/^@noble\/\S+ \d/gm)).toHaveLength(4);
  expect(read(files.find((name) => name.endsWith('libraries.cjs')))).toMatch(/^pkijs \d.*Copyright/ms);
});
