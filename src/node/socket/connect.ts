/** `connect`, with Node's overloads and its verifying defaults. */
import { isIP, type LookupFunction, type SocketConnectOpts } from 'node:net';
import type { ConnectionOptions as NodeConnectionOptions } from 'node:tls';
import { rejectsByDefault } from '../context/defaults.ts';
import { emitWarningOnce } from '../errors/coded.ts';
import type { ClientOptions } from './options.ts';
import { reportTlsError, TLSSocket } from './socket.ts';

/** The options of node:tls's `connect`, and a few of our own. Those of `net.connect` pass through. */
export interface ConnectionOptions
  extends ClientOptions,
    Pick<NodeConnectionOptions, 'requestCert' | 'SNICallback' | 'ALPNCallback'> {
  port?: number | string | undefined;
  path?: string | undefined;
  /** An existing connection to secure: a `net.Socket`, any Duplex, a pair of web streams or a WebSocket. */
  socket?: object | undefined;
  /** Milliseconds for `setTimeout`, unless there is a `socket`. */
  timeout?: number | undefined;
  localAddress?: string | undefined;
  localPort?: number | undefined;
  family?: number | undefined;
  lookup?: LookupFunction | undefined;
  keepAlive?: boolean | undefined;
  keepAliveInitialDelay?: number | undefined;
}

function optionsOf([first, second, third]: unknown[]): ConnectionOptions {
  const extra = [second, third].find((arg) => typeof arg === 'object' && arg !== null);
  if (first === undefined) return {};
  if (typeof first === 'object') return { ...first, ...extra };
  if (typeof first === 'string' && !(Number(first) >= 0)) return { path: first, ...extra };
  return { port: first as number, ...(typeof second === 'string' && { host: second }), ...extra };
}

/**
 * Connects, verifies the server's chain and name, and emits 'secureConnect'. Writes made before then are held back.
 *
 * @example
 * const socket = connect({ host: 'example.com', port: 443, servername: 'example.com' });
 * socket.end('GET / HTTP/1.0\r\nHost: example.com\r\n\r\n');
 * socket.pipe(process.stdout);
 */
export function connect(options: ConnectionOptions, listener?: () => void): TLSSocket;
export function connect(portOrPath: number | string, options?: ConnectionOptions, listener?: () => void): TLSSocket;
export function connect(port: number, host?: string, options?: ConnectionOptions, listener?: () => void): TLSSocket;
export function connect(...args: unknown[]): TLSSocket {
  const options = optionsOf(args);
  // As in Node, only `false` turns verification off, and an explicit `undefined` overrides the environment.
  const rejectUnauthorized =
    'rejectUnauthorized' in options ? options.rejectUnauthorized !== false : rejectsByDefault();
  const socket = new TLSSocket(options.socket, { ...options, rejectUnauthorized, isServer: false });
  const host = options.host || (options.socket && Reflect.get(options.socket, '_host')) || 'localhost';
  socket._aimAt(host, options.socket || options.path ? undefined : Number(options.port));
  socket.off('error', reportTlsError);
  if (options.servername && isIP(options.servername)) {
    emitWarningOnce(
      'Setting the TLS ServerName to an IP address is not permitted by RFC 6066. This will be ignored in a future version.',
      'DEP0123',
    );
  }
  const listener = args.at(-1);
  if (typeof listener === 'function') socket.once('secureConnect', listener as () => void);
  if (options.socket) {
    // A stream may answer within the write of the hello, and the caller has yet to add its listeners.
    process.nextTick(() => socket._start());
    return socket;
  }
  if (options.timeout) socket.setTimeout(options.timeout);
  return socket.connect(options as SocketConnectOpts);
}
