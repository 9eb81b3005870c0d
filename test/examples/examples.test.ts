/** Runs the examples as a user would. They import `puretls`, which is dist/, so the build comes first. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { failureOf, HOST, nodeClient, nodeServer, readAll, text } from '../socket/support.ts';
import { pki } from '../support/pki.ts';

const path = (name) => fileURLToPath(new URL(`../../examples/${name}.js`, import.meta.url));
const run = (name, ...args) => promisify(execFile)(process.execPath, [path(name), ...args], { timeout: 50_000 });

async function linesOf(name) {
  const { stdout, stderr } = await run(name);
  expect(stderr).toBe('');
  return stdout.trim().split('\n');
}

test('demo', async () => {
  expect(await linesOf('demo')).toEqual([
    expect.stringMatching(/^Listening on +127\.0\.0\.1:\d+$/),
    'Version          TLSv1.3',
    expect.stringMatching(/^Cipher +TLS_/),
    'Key exchange     X25519MLKEM768',
    'ALPN             demo/1',
    expect.stringMatching(/^Verified +localhost, issued by Demo CA/),
    'Server received  Hello, server.',
    'Client received  Hello, client.',
    expect.stringMatching(/^Refused .*not other\.test/),
  ]);
});

test('client, against node:tls', async () => {
  const [host, port] = await nodeServer((peer) => peer.once('data', (request) => peer.end(`got ${request}`)));
  const { stdout } = await run('client', host, String(port), pki.root.file);
  expect(stdout).toBe(`got GET / HTTP/1.0\r\nHost: ${host}\r\n\r\n`);
  const untrusted = await failureOf(run('client', host, String(port), pki.unknownRoot.file));
  expect([untrusted.code, untrusted.stdout]).toEqual([1, '']);
});

test('server, against node:tls and openssl at once', async () => {
  const server = spawn(process.execPath, [path('server'), '0', pki.server().certFile, pki.server().keyFile]);
  onTestFinished(() => void server.kill());
  const port = Number(text((await once(server.stdout, 'data'))[0]).split(':')[1]);
  const waiting = nodeClient({ port });
  await once(waiting, 'secureConnect');

  const options = ['-connect', `${HOST}:${port}`, '-CAfile', pki.root.file, '-verify_return_error', '-quiet'];
  const openssl = spawn('openssl', ['s_client', ...options]);
  onTestFinished(() => void openssl.kill());
  openssl.stdin.write('from openssl');
  expect(text((await once(openssl.stdout, 'data'))[0])).toBe('from openssl');
  expect(text(await readAll(waiting.end('from node')))).toBe('from node');
});

test('mutual TLS', async () => {
  expect(await linesOf('mutual-tls')).toEqual([
    'billing, of Staff CA: welcome',
    'reports, of Staff CA: forbidden',
    'billing, of Partner CA: forbidden',
    'billing, of an unknown CA: TLSV1_ALERT_UNKNOWN_CA',
  ]);
});

test('STARTTLS and back', async () => {
  expect(await linesOf('starttls')).toEqual(['plain:   GO AHEAD', 'TLSv1.3: LOGGED IN', 'plain:   BYE']);
});

test('a WebCrypto signer', async () => {
  expect(await linesOf('webcrypto-signer')).toEqual([
    'signing with ecdsa_secp256r1_sha256; extractable: false',
    'the client verified the signature: TLSv1.3',
  ]);
});
