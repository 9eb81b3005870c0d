/** Contexts, and loopback peers that echo: ours, node:tls and the openssl command. Each stops when its test ends. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import tls from 'node:tls';
import { expect, onTestFinished } from 'vitest';
import * as ssl from '../../src/ssl/index.ts';
import { pki } from '../support/pki.ts';

export const text = (bytes) => Buffer.from(bytes).toString();
export const hex = (bytes) => Buffer.from(bytes).toString('hex');
export const VERSIONS = ['TLSv1.3', 'TLSv1.2'] as const;

export function clientContext(attributes = {}, root = pki.root) {
  const context = new ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT);
  context.load_verify_locations({ cafile: root.file });
  return Object.assign(context, attributes);
}

export function serverContext(attributes = {}, leaf = pki.server()) {
  const context = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER);
  context.load_cert_chain(leaf.certFile, leaf.keyFile);
  context.load_verify_locations({ cafile: leaf.root.file });
  return Object.assign(context, attributes);
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'puretls-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return (name = '') => join(folder, name);
}

export const openssl = (...args) => execFileSync('openssl', args.flat(), { stdio: 'pipe' });

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('nothing was thrown');
}

export const rejection = (promise) =>
  promise.then(
    () => Promise.reject(new Error('the promise was fulfilled')),
    (error) => error,
  );

/** Outcomes in the order of their arrival: `next()` gives a value, or rejects with an error. */
function outcomes() {
  const slots = [];
  const slot = (index) => {
    if (!slots[index]) {
      let settle: (value: unknown) => void;
      const promise = new Promise((resolve) => {
        settle = resolve;
      });
      slots[index] = { promise, settle };
    }
    return slots[index];
  };
  let [pushed, taken] = [0, 0];
  return {
    push: (value) => slot(pushed++).settle(value),
    next: () => slot(taken++).promise.then((value) => (value instanceof Error ? Promise.reject(value) : value)),
  };
}

export async function listen(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** Our server. `next()` gives each connection's `SSLSocket`, or the error of its handshake. */
export async function ourServer(context) {
  const { push, next } = outcomes();
  const server = net.createServer({ allowHalfOpen: true }, async (tcp) => {
    const socket = await context.wrap_socket(tcp, { server_side: true }).catch((error) => error);
    push(socket);
    if (socket instanceof Error) return;
    try {
      for (let data = await socket.read(); data.length > 0; data = await socket.read()) await socket.write(data);
    } catch {
      // The tests of failures look at the handshake, or at the peer.
    }
    tcp.end();
  });
  return { port: await listen(server), next };
}

export async function nodeServer(options = {}, leaf = pki.server()) {
  const { push, next } = outcomes();
  const server = tls.createServer({ cert: leaf.cert, key: leaf.key, ...options }, (socket) => {
    push(socket.on('error', () => {}));
    socket.pipe(socket);
  });
  server.on('tlsClientError', push);
  return { port: await listen(server), next, server };
}

export async function echo(socket, message = 'ping\n') {
  await socket.write(message);
  // TLS 1.0 splits a record after its first byte.
  const start = text(await socket.read());
  expect(start.length < message.length ? start + text(await socket.read()) : start).toBe(message);
}

/** Our client, after its handshake. */
export async function dial({ port }, context, options = {}) {
  const tcp = net.connect(port, '127.0.0.1');
  onTestFinished(() => void tcp.destroy());
  await once(tcp, 'connect');
  return context.wrap_socket(tcp, { server_hostname: 'localhost', ...options });
}

/** Our client, after one echo, by which time any tickets and late alerts have come. */
export async function ourClient(server, context, options = {}) {
  const socket = await dial(server, context, options);
  await echo(socket);
  return socket;
}

/** A node:tls client after one echo, with its `sessions` and any `staple`. */
export async function nodeClient({ port }, options = {}) {
  const socket = tls.connect({ host: '127.0.0.1', port, servername: 'localhost', ca: pki.root.pem, ...options });
  onTestFinished(() => void socket.destroy());
  const sessions = [];
  socket.on('session', (session) => sessions.push(session));
  socket.on('OCSPResponse', (staple) => Object.assign(socket, { staple }));
  await once(
    socket.on('error', () => {}),
    'secureConnect',
  );
  socket.write('ping\n');
  let reply = '';
  await new Promise((resolve, reject) => {
    socket.on('data', (chunk) => {
      reply += chunk;
      if (reply === 'ping\n') resolve(reply);
    });
    socket.on('error', reject).on('close', () => reject(new Error(`the server hung up after '${reply}'`)));
  });
  return Object.assign(socket, { sessions });
}

/** A child process, whose `until(pattern)` waits for its output to match. */
export function run(command, args) {
  const child = spawn(command, args);
  onTestFinished(() => void child.kill());
  child.stdin.on('error', () => {});
  let [output, ended] = ['', false];
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
      child.emit('progress');
    });
  }
  child.on('close', () => {
    ended = true;
    child.emit('progress');
  });
  const until = async (pattern) => {
    while (!pattern.test(output)) {
      if (ended) throw new Error(`${command} ended without printing ${pattern}:\n${output}`);
      await once(child, 'progress');
    }
    return pattern.exec(output);
  };
  const finish = async () => {
    child.stdin.end();
    while (!ended) await once(child, 'progress');
    return output;
  };
  return { until, finish, type: (line) => child.stdin.write(line) };
}

export async function opensslServer(args, leaf = pki.server()) {
  const identity = leaf ? ['-cert', leaf.certFile, '-cert_chain', leaf.certFile, '-key', leaf.keyFile] : ['-nocert'];
  const server = run('openssl', ['s_server', '-accept', '127.0.0.1:0', ...identity, ...args]);
  return { ...server, port: Number((await server.until(/ACCEPT .*:(\d+)\n/))[1]) };
}

export function opensslClient({ port }, args) {
  return run('openssl', ['s_client', '-connect', `127.0.0.1:${port}`, '-CAfile', pki.root.file, ...args]);
}

/** What s_client prints for a connection with one echo. */
export async function opensslEcho(server, args) {
  const client = opensslClient(server, args);
  client.type('ping\n');
  await client.until(/^ping$/m);
  return client.finish();
}

/** Two `SSLObject`s back to back. `shake()` runs the handshake. */
export function memoryPair(clientSide = clientContext(), serverSide = serverContext(), options = {}) {
  const [toServer, toClient] = [new ssl.MemoryBIO(), new ssl.MemoryBIO()];
  const client = clientSide.wrap_bio(toClient, toServer, { server_hostname: 'localhost', ...options });
  const server = serverSide.wrap_bio(toServer, toClient, { server_side: true });
  const attempt = (end) => {
    try {
      end.do_handshake();
      return true;
    } catch (error) {
      if (error instanceof ssl.SSLWantReadError) return false;
      throw error;
    }
  };
  const shake = () => {
    for (let flight = 0; flight < 5; flight++) if ([client, server].map(attempt).every(Boolean)) return pair;
    throw new Error('the handshake is stuck');
  };
  const pair = { client, server, toServer, toClient, shake };
  return pair;
}
