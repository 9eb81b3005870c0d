/** Tells the kinds of `sock` apart by their shape, which works across realms and runtimes. */
import type { Server } from 'node:net';
import type { Duplex } from 'node:stream';
import { DuplexTransport, serverAcceptor } from './node-stream.ts';
import type { Acceptor, Transport } from './transport.ts';
import { listenerAcceptor, type StreamListener, type StreamPair, StreamPairTransport } from './web-streams.ts';
import { type WebSocketLike, WebSocketTransport } from './websocket.ts';

/** A Node `Duplex`, such as a `net.Socket`, in terms that need none of Node's types. */
export interface DuplexLike {
  readonly readable: boolean;
  pipe(...args: never[]): unknown;
  write(chunk: Uint8Array): boolean;
}

/** A `net.Server`, likewise. */
export interface ServerLike {
  readonly listening: boolean;
  listen(...args: never[]): unknown;
}

/** A pair of web streams of bytes. The DOM's, Node's and Workers' own types for them don't accept each other. */
export interface StreamPairLike {
  readonly readable: { getReader(): unknown };
  readonly writable: { getWriter(): unknown };
}

/** A `Deno.Listener`. */
export interface ListenerLike {
  accept(): Promise<StreamPairLike>;
  close(): void;
}

/** Anything that TLS can run over, or accept connections from. */
export type Sock = DuplexLike | StreamPairLike | WebSocketLike | Transport | ServerLike | ListenerLike;

function has(value: unknown, ...methods: string[]): boolean {
  return methods.every((name) => typeof (value as Record<string, unknown> | null | undefined)?.[name] === 'function');
}

export function toTransport(sock: unknown): Transport {
  if (has(sock, 'pipe', 'write', 'on')) return new DuplexTransport(sock as Duplex);
  if (has(sock, 'send', 'addEventListener')) return new WebSocketTransport(sock as WebSocketLike);
  if (has(sock, 'start', 'write', 'close')) return sock as Transport;
  const pair = sock as StreamPair | null | undefined;
  if (pair && has(pair.readable, 'getReader') && has(pair.writable, 'getWriter')) return new StreamPairTransport(pair);
  throw new TypeError(
    has(sock, 'then')
      ? 'sock is a promise: await it first'
      : 'sock must be a Node socket, server or Duplex, a { readable, writable } pair, a Deno listener, a WebSocket or a Transport',
  );
}

/** `null` unless `sock` is of a listening kind. */
export function toAcceptor(sock: unknown): Acceptor | null {
  if (has(sock, 'listen', 'address', 'on')) return serverAcceptor(sock as Server);
  return has(sock, 'accept', 'close') && !has(sock, 'send') ? listenerAcceptor(sock as StreamListener) : null;
}
