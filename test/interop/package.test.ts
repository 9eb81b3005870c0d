import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { codeBlocks, copyCheckout, install, packed, ROOT, run, SLOW, scratch, tool } from './package-support.ts';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

const PORTABLE_CONSUMER = `
import * as ssl from 'puretls';
import { type ConnectionEvent, createClient } from 'puretls/engine';
import { platform } from 'puretls/platform';
import { type Certificate, createSelfSigned, verifyChain } from 'puretls/x509';

const { cert } = createSelfSigned({ names: ['a.test'] });
export const chain: Certificate[] = verifyChain({ leaf: cert, roots: cert });
export const event: ConnectionEvent | null = createClient({ serverName: 'a.test', verify: { roots: cert } }).nextEvent();
const context = ssl.create_default_context({ cadata: cert, provider: platform });
const socket = await context.wrap_socket(new WebSocket('ws://a.test'), { server_hostname: 'a.test' });
export const data: Uint8Array = await socket.read();
export const plain: WebSocket = await socket.unwrap();
// @ts-expect-error A misspelt option.
await ssl.wrap_socket(plain, { cert_req: ssl.CERT_REQUIRED });
`;

const NODE_CONSUMER = `
import https from 'node:https';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import * as ssl from 'puretls';
import tls, { Agent, type TLSSocket } from 'puretls/node';
import 'puretls/node/register';

const socket: TLSSocket = tls.connect({ port: 443, host: 'a.test' });
export const stream: Duplex = socket;
https.get('https://a.test', { agent: new Agent() });
export const plain: net.Socket = await (await ssl.wrap_socket(new net.Socket())).unwrap();
await ssl.wrap_socket(net.createServer(), { server_side: true, certfile: 'a.pem' });
// @ts-expect-error A version that doesn't exist.
tls.createSecureContext({ minVersion: 'TLSv9' });
`;

async function fromGit() {
  const repository = scratch('repository');
  await copyCheckout(repository);
  const git = (...args) =>
    run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@puretls.test', ...args);
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '-m', 'Test');
  const project = scratch('from-git');
  await install(project, `git+${pathToFileURL(repository)}`);
  return { project };
}

describe.each([
  ['npm pack', packed],
  ['a git URL', fromGit],
])('installed from %s', (_, installed) => {
  let project = '';
  beforeAll(async () => {
    ({ project } = await installed());
  }, SLOW);

  /** `types` are linked into the consumer's folder alone, so that no other consumer can lean on them. */
  function typeCheck(name, source, { types = [], ...options }) {
    const folder = join(project, name);
    mkdirSync(join(folder, 'node_modules/@types'), { recursive: true });
    for (const type of types)
      symlinkSync(join(ROOT, 'node_modules/@types', type), join(folder, 'node_modules/@types', type));
    const strict = { strict: true, exactOptionalPropertyTypes: true, skipLibCheck: false, noEmit: true };
    const compilerOptions = { ...strict, target: 'es2022', module: 'nodenext', types, ...options };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['consumer.ts'] }));
    writeFileSync(join(folder, 'consumer.ts'), source);
    return run(folder, join(ROOT, 'node_modules/.bin/tsc'));
  }

  test("runs the README's example", async () => {
    writeFileSync(join(project, 'example.js'), codeBlocks('README.md').find(({ language }) => language === 'js').code);
    expect(await run(project, process.execPath, 'example.js')).toBe('hello over TLSv1.3\n');
  });

  test('has the command', async () => {
    expect(await run(project, join(project, 'node_modules/.bin/puretls'), '--version')).toBe(
      `puretls ${manifest.version}\n`,
    );
  });

  test("has types that need none of Node's", async () => {
    const options = { module: 'esnext', moduleResolution: 'bundler', lib: ['es2022', 'dom'] };
    expect(await typeCheck('portable-types', PORTABLE_CONSUMER, options)).toBe('');
  });

  test("has types for every entry point that need none of the DOM's", async () => {
    const source =
      NODE_CONSUMER +
      ['engine', 'x509', 'platform'].map((name) => `export * as ${name} from 'puretls/${name}';\n`).join('');
    const entries = Object.keys(manifest.exports).filter((path) => !path.endsWith('.json'));
    expect(entries.filter((path) => !source.includes(`'puretls${path.slice(1)}'`))).toEqual([]);
    expect(await typeCheck('node-types', source, { types: ['node'], lib: ['es2022'] })).toBe('');
  });
});

describe('the tarball', () => {
  let [tarball, project] = ['', ''];
  beforeAll(async () => {
    ({ tarball, project } = await packed());
  }, SLOW);

  test('can be required from CommonJS', async () => {
    const program = "console.log(typeof require('puretls').connect, typeof require('puretls/node').connect)";
    expect(await run(project, process.execPath, '--input-type=commonjs', '-e', program)).toBe('function function\n');
  });

  test('passes publint', async () => {
    expect(await run(project, tool('publint'), 'run', tarball, '--strict')).toContain('All good');
  });

  test('passes attw', async () => {
    const args = [tarball, '--profile', 'esm-only', '--no-definitely-typed'];
    expect(await run(project, tool('attw'), ...args)).toContain('puretls/engine');
  });

  async function bundle(what, contents) {
    const options = { bundle: true, minify: true, format: 'esm', platform: 'browser', write: false, metafile: true };
    const { outputFiles, metafile, warnings } = await build({ ...options, stdin: { contents, resolveDir: project } });
    expect(warnings).toEqual([]);
    const kilobytes = gzipSync(outputFiles[0].contents, { level: 9 }).length / 1000;
    console.log(`${what}: ${kilobytes.toFixed(1)} KB, minified and gzipped`);
    const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs);
    return { kilobytes, files: inputs.filter(([, input]) => input.bytesInOutput > 0).map(([path]) => path) };
  }

  test('a verifying client on the engine is small, and has no legacy code, asn1js or pkijs', async () => {
    const { kilobytes, files } = await bundle(
      'An engine client',
      `import { createClient } from 'puretls/engine';
       export const start = (serverName, roots) => createClient({ serverName, verify: { roots } });`,
    );
    expect(files).toContainEqual(expect.stringMatching(/x509\/verify\.js$/));
    expect(files.filter((path) => /\/(legacy|asn1js|pkijs)\//.test(path))).toEqual([]);
    expect(kilobytes).toBeLessThanOrEqual(100);
  });

  test('all of puretls is small, and has no pkijs', async () => {
    const { kilobytes, files } = await bundle('All of puretls', "export * from 'puretls';");
    expect(files.filter((path) => path.includes('/pkijs/'))).toEqual([]);
    expect(kilobytes).toBeLessThanOrEqual(220);
  });

  test('puretls/x509 bundles for a browser, without TLS', async () => {
    const { files } = await bundle('All of puretls/x509', "export * from 'puretls/x509';");
    expect(files.filter((path) => /dist\/(handshake|record|engine)\//.test(path))).toEqual([]);
  });
});
