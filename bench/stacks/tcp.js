// No TLS at all: what the runtime's sockets cost. The other stacks build on these helpers.
import { once } from 'node:events';
import net from 'node:net';
import { HOST } from '../lib/protocol.js';

export async function dial(port, onError) {
  const socket = net.connect({ host: HOST, port, noDelay: true }).on('error', onError);
  await once(socket, 'connect');
  return socket;
}

export async function listen(server) {
  await once(server.listen({ host: HOST, port: 0, backlog: 4096 }), 'listening');
  return server.address().port;
}

export function streamConnection(socket) {
  return {
    write: (bytes) => (socket.write(bytes) ? undefined : once(socket, 'drain')),
    close: () => (socket.destroyed ? undefined : new Promise((resolve) => socket.once('close', resolve).end())),
  };
}

export function serveStream(socket, accept) {
  socket.on('data', accept(streamConnection(socket))).on('error', () => socket.destroy());
}

export function client() {
  return async (port, { onData, onError }) => streamConnection((await dial(port, onError)).on('data', onData));
}

export function server(_options, accept) {
  return listen(net.createServer({ noDelay: true }, (socket) => serveStream(socket, accept)));
}
