/** Runs one test against node:tls and puretls/node, in every pairing of client and server. */
import { once } from 'node:events';
import nodeTls from 'node:tls';
import { describe, onTestFinished } from 'vitest';
import ours from '../../src/node/index.ts';
import { pki } from '../support/pki.ts';

const MODULES = { 'node:tls': nodeTls, 'puretls/node': ours };

export const identity = ({ cert, key }) => ({ cert, key });

export function eachModule(body) {
  describe.each(Object.keys(MODULES))('%s', (name) => body(MODULES[name]));
}

export function eachPairing(body) {
  const names = Object.keys(MODULES);
  describe.each(names.flatMap((client) => names.map((server) => [client, server])))(
    'client %s, server %s',
    (client, server) => body(pairing(MODULES[client], MODULES[server])),
  );
}

/** Listens on loopback until the test ends. Gives the port. */
export async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** Destroys the socket when the test ends. Errors that the test does not wait for are ignored. */
export function tracked(socket) {
  onTestFinished(() => {
    socket.destroy();
  });
  return socket.on('error', () => {});
}

export function pairing(clientTls, serverTls) {
  async function serve(options = {}, listener = (socket) => socket.pipe(socket)) {
    const server = serverTls.createServer({ ...identity(pki.server()), ...options }, (socket) => {
      socket.on('error', () => {});
      listener(socket);
    });
    return { server, port: await listen(server) };
  }
  const dial = (port, options = {}) =>
    tracked(clientTls.connect({ host: '127.0.0.1', port, ca: pki.root.pem, ...options }));

  /** Both ends of a finished handshake. */
  async function connected(clientOptions = {}, serverOptions = {}) {
    const { server, port } = await serve(serverOptions, () => {});
    const client = dial(port, clientOptions);
    const [[peer]] = await Promise.all([once(server, 'secureConnection'), once(client, 'secureConnect')]);
    return { client, peer, server, port };
  }

  /** The client's error. */
  async function refused(clientOptions = {}, serverOptions = {}) {
    return failure(dial((await serve(serverOptions)).port, clientOptions));
  }
  return { clientTls, serverTls, serve, dial, connected, refused };
}

export function failure(socket) {
  return new Promise((resolve, reject) => {
    socket.resume().on('error', resolve);
    socket.on('secureConnect', () => socket.end());
    socket.on('close', () => reject(new Error('the socket closed without an error')));
  });
}

export const closed = (socket) => new Promise((resolve) => socket.once('close', resolve));

export async function readAll(socket) {
  const chunks = [];
  socket.on('data', (chunk) => chunks.push(chunk));
  await once(socket, 'end');
  return Buffer.concat(chunks);
}

/** Against the default echo server. */
export async function echo(socket, text = 'ping') {
  socket.write(text);
  return String((await once(socket, 'data'))[0]);
}
