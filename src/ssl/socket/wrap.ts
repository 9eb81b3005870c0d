/** `SSLContext.wrap_socket`, on which the module's functions stand too. */
import type { Sock } from '../../socket/adapt.ts';
import { checkOptions } from '../../wire/options.ts';
import type { Classes } from '../basics/back-references.ts';
import { CONNECTION_OPTIONS, type ConnectionOptions, ContextLink } from '../connection/link.ts';
import { SOCKET_OPTIONS, type SocketOptions, type SocketSettings, socketSettings } from './options.ts';
import { SSLSocket } from './socket.ts';

/**
 * A `net.Socket` or `net.Server`, any Node `Duplex`, a `{ readable, writable }` pair of web streams, an `SSLSocket`,
 * a `Deno.Listener`, a `WebSocket` or a `Transport`.
 */
export type SocketLike = Sock;

/** The options of `SSLContext.wrap_socket`. */
export interface ContextWrapOptions extends ConnectionOptions, SocketOptions {}

/** A mistake in the options leaves `sock` untouched; a failed handshake closes it. */
export async function wrapSocket<Wrapped extends SocketLike>(
  context: Classes['SSLContext'],
  sock: Wrapped,
  options: ContextWrapOptions = {},
): Promise<SSLSocket<Wrapped>> {
  checkOptions('wrap_socket', options, [...CONNECTION_OPTIONS, ...SOCKET_OPTIONS]);
  const settings = socketSettings(options);
  return await openSocket(new ContextLink(context, options), sock, settings, options.signal);
}

/** The same, with the options already checked. */
export async function openSocket<Wrapped extends SocketLike>(
  link: ContextLink,
  sock: Wrapped,
  settings: SocketSettings,
  signal: AbortSignal | undefined,
): Promise<SSLSocket<Wrapped>> {
  signal?.throwIfAborted();
  const socket = new SSLSocket<Wrapped>(link, sock, settings);
  await socket.open(signal);
  return socket;
}
