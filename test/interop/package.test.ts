import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { bundleSize, PROGRAMS } from '../../bench/lib/sizes.js';
import { copyCheckout, install, packed, ROOT, run, SLOW, scratch, tool } from './package-support.ts';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

const PORTABLE_CONSUMER = `
import * as ssl from 'puretls';
import { type ConnectionEvent, type CryptoProvider, createClient, type PublicKey } from 'puretls/engine';
import { platform } from 'puretls/platform';
import { webcrypto } from 'puretls/webcrypto';
import { type Certificate, createSelfSigned, verifyChain } from 'puretls/x509';

const { cert } = createSelfSigned({ names: ['a.test'] });
export const chain: Certificate[] = verifyChain({ leaf: cert, roots: cert });
export const event: ConnectionEvent | null = createClient({ serverName: 'a.test', verify: { roots: cert } }).nextEvent();
const context = ssl.create_default_context({ cadata: cert, provider: platform });
const socket = await context.wrap_socket(new WebSocket('ws://a.test'), { server_hostname: 'a.test' });
export const data: Uint8Array = await socket.read();
export const plain: WebSocket = await socket.unwrap();
export const native = ssl.create_default_context({ provider: webcrypto });

// A provider of the user's own, which knows just these keys and algorithms.
const CURVE_BITS = { 'P-256': 256, 'P-384': 384, 'P-521': 521 };
const bitsOf = (key: PublicKey): number => (key.type === 'rsa' ? key.n.toString(2).length : key.type === 'ec' ? CURVE_BITS[key.curve] : key.point.length);
export const own: CryptoProvider = {
  ...platform,
  verify: (algorithm, key, message, signature) =>
    bitsOf(key) > 0 && (algorithm.type === 'ed25519' || algorithm.hash !== 'md5') && platform.verify(algorithm, key, message, signature),
};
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
    const entries = Object.keys(manifest.exports).filter((path) => !path.endsWith('.json'));
    const source =
      NODE_CONSUMER + entries.map((path, i) => `export * as entry${i} from 'puretls${path.slice(1)}';\n`).join('');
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

  async function bundle(source) {
    const { warnings, ...size } = await bundleSize(source, project);
    expect(warnings).toEqual([]);
    return size;
  }

  const ISSUING = /asn1js|pkijs|x509\/issue\//;
  const OPTIONAL = /\/optional\/|ml-dsa/;

  test.each([
    ['connect', /x509\/check-chain/, [ISSUING, /\/(platform|webcrypto|ech|quic)\//]],
    ['createClient', /x509\/check-chain/, [ISSUING, OPTIONAL, /\/legacy\/|x509\/files\//]],
    ['verifyChain', /weierstrass/, [ISSUING, OPTIONAL, /noble\/ciphers|ml-kem|dist\/(handshake|record)\//]],
  ])('%s is small, and carries nothing that it has no use for', async (name, needed, unneeded) => {
    const { kilobytes, files } = await bundle(PROGRAMS[name].source);
    expect(files).toContainEqual(expect.stringMatching(needed));
    expect(files.filter((path) => unneeded.some((pattern) => pattern.test(path)))).toEqual([]);
    expect(kilobytes).toBeLessThanOrEqual(PROGRAMS[name].limit);
  });

  test('a bundle has one copy of each noble package', async () => {
    const { files } = await bundle("export * from 'puretls';");
    expect(files.filter((path) => /@noble\/.*@noble\//.test(path))).toEqual([]);
  });

  test('puretls/x509 bundles for a browser, without TLS', async () => {
    const { files } = await bundle("export * from 'puretls/x509';");
    expect(files.filter((path) => /dist\/(handshake|record|engine)\//.test(path))).toEqual([]);
  });
});
