/** Peers and transports for the socket tests. Whatever these start is stopped when the test ends. */
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { onTestFinished } from 'vitest';
import * as ssl from '../../src/ssl/index.ts';
import { pki } from '../support/pki.ts';

export const HOST = '127.0.0.1';
export const text = (bytes) => Buffer.from(bytes).toString();
export const turn = () => new Promise((resolve) => setImmediate(resolve));
export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('expected a rejection')),
    (error) => error,
  );

export async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 5));
}

export function clientContext() {
  return ssl.create_default_context({ cadata: pki.root.pem });
}

export function serverContext(kind = 'p256') {
  const context = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER);
  context.load_cert_chain(pki.server(kind).cert, pki.server(kind).key);
  return context;
}

export const wrapClient = (sock, options = {}, context = clientContext()) =>
  context.wrap_socket(sock, { server_hostname: 'localhost', ...options });

export const wrapServer = (sock, options = {}, context = serverContext()) =>
  context.wrap_socket(sock, { server_side: true, ...options });

export function owned(socket) {
  socket.on('error', () => {});
  onTestFinished(() => void socket.destroy());
  return socket;
}

/** Listens on loopback, and gives the address. */
export async function listen(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, HOST), 'listening');
  return [HOST, server.address().port];
}

export async function tcpPair() {
  const server = net.createServer({ allowHalfOpen: true });
  const [, port] = await listen(server);
  const near = owned(net.connect({ host: HOST, port, allowHalfOpen: true }));
  const [[far]] = await Promise.all([once(server, 'connection'), once(near, 'connect')]);
  return [near, far];
}

export function nodeServer(onConnection, options = {}) {
  const { cert, key } = pki.server();
  const server = tls.createServer({ cert, key, ...options }, (socket) => onConnection(socket.on('error', () => {})));
  return listen(server);
}

export function nodeClient(options) {
  return owned(tls.connect({ host: HOST, servername: 'localhost', ca: pki.root.pem, ...options }));
}

/** Our client, the node:tls socket at the other end, and the TCP sockets under each. */
export async function clientAndNode(options = {}, nodeOptions = {}) {
  const [tcp, peerTcp] = await tcpPair();
  const { cert, key } = pki.server();
  const server = tls.createServer({ cert, key, allowHalfOpen: true, ...nodeOptions });
  server.emit('connection', peerTcp);
  const [socket, [peer]] = await Promise.all([wrapClient(tcp, options), once(server, 'secureConnection')]);
  return { socket, peer: owned(peer), tcp, peerTcp };
}

/** Our listening socket, and its address. */
export async function ourListener(options = {}, context = serverContext()) {
  const server = net.createServer();
  const address = await listen(server);
  const listener = await wrapServer(server, options, context);
  onTestFinished(() => listener.close());
  return { listener, address, port: address[1], server };
}

export async function readAll(source) {
  const chunks = [];
  for await (const chunk of source) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** One end of a connection in memory, with only what a `Transport` must have, and `end`. */
export class MemoryTransport {
  peer;
  sink;
  writes = [];
  closed = 0;

  start(sink) {
    this.sink = sink;
  }

  write(bytes) {
    this.writes.push(bytes);
    queueMicrotask(() => this.peer.deliver(bytes));
  }

  deliver(bytes) {
    this.sink.data(bytes);
  }

  end() {
    queueMicrotask(() => this.peer.sink.end());
  }

  close() {
    this.closed++;
    this.end();
  }
}

export function memoryPair(near = new MemoryTransport(), far = new MemoryTransport()) {
  near.peer = far;
  far.peer = near;
  return [near, far];
}

/** Both ends ours. */
export function wrapPair([near, far], clientOptions = {}, serverOptions = {}) {
  return Promise.all([wrapClient(near, clientOptions), wrapServer(far, serverOptions)]);
}
