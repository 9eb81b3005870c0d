/** Runs the built command, and the peers that it is tried against. Whatever a test starts ends with that test. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import tls from 'node:tls';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { pki } from '../support/pki.ts';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
export const ESC = '\x1b';
export const TRUST = ['--ca', pki.root.file];
export const identity = ({ certFile, keyFile }) => ['--cert', certFile, '--key', keyFile];

const AS_TERMINAL = ['--import', 'data:text/javascript,process.stdout.isTTY=process.stderr.isTTY=true'];

/** `input: null` leaves standard input open. `until` waits for a pattern in standard output. */
export function start(program, args, { input = '', env = {}, cwd = undefined } = {}) {
  const child = spawn(program, args, { cwd, env: { ...process.env, NO_COLOR: '', TERM: 'xterm', ...env } });
  const chunks = [];
  let stderr = '';
  child.stdout.on('data', (chunk) => chunks.push(chunk));
  child.stderr.setEncoding('utf8').on('data', (text) => {
    stderr += text;
  });
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  const done = once(child, 'close').then(([code, signal]) => {
    const bytes = Buffer.concat(chunks);
    return { code, signal, bytes, stdout: bytes.toString(), stderr };
  });
  onTestFinished(async () => {
    child.kill();
    await done;
  });
  async function until(pattern) {
    for (let ended = false; ; ) {
      const match = pattern.exec(Buffer.concat(chunks).toString());
      if (match) return match;
      if (ended) throw new Error(`${program} ended without printing ${pattern}:\n${Buffer.concat(chunks)}${stderr}`);
      ended = await Promise.race([done.then(() => true), once(child.stdout, 'data').then(() => false)]);
    }
  }
  return { child, done, until };
}

export const startCommand = (args, { terminal = false, ...options } = {}) =>
  start(process.execPath, [...(terminal ? AS_TERMINAL : []), MAIN, ...args], options);

export const puretls = (args, options = {}) => startCommand(args, options).done;

export const openssl = (args, options = {}) => start('openssl', args, options).done;

export function folder() {
  const path = mkdtempSync(join(tmpdir(), 'puretls-test-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** Gives `127.0.0.1:port`. */
export async function listen(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `127.0.0.1:${server.address().port}`;
}

export const tcpServer = (onSocket) => listen(net.createServer(onSocket));

/** A node:tls server, which echoes by default. */
export function tlsServer(options = {}, onSocket = (socket) => socket.pipe(socket)) {
  const { cert, key } = pki.server();
  const serve = (socket) => onSocket(socket.on('error', () => {}));
  return listen(tls.createServer({ cert, key, allowHalfOpen: true, ...options }, serve));
}

/** `openssl s_server`, which answers each line with the line reversed. */
export async function opensslServer({ certFile, keyFile }, ...args) {
  const files = ['-cert', certFile, '-cert_chain', certFile, '-key', keyFile];
  const server = start('openssl', ['s_server', '-accept', '127.0.0.1:0', '-rev', ...files, ...args], { input: null });
  return (await server.until(/ACCEPT (\S+)\n/))[1];
}
