/** `connect`: dials, speaks any plain-text opening, and leaves the rest to `openSocket`. */
import { quietly } from '../../socket/errors.ts';
import { Timer } from '../../socket/timer.ts';
import type { Address } from '../../socket/transport.ts';
import { openingOf, StartTlsError, type StartTlsProtocol, startTls } from '../../starttls/index.ts';
import { abortReason, within } from '../../tcp/abort.ts';
import { checkDial, type Dial, type Dialled, discard, openStream } from '../../tcp/dial.ts';
import { DialError } from '../../tcp/errors.ts';
import { checkOptions } from '../../wire/options.ts';
import { SSLError, SSLSyscallError } from '../basics/errors.ts';
import { type ConnectionOptions, ContextLink } from '../connection/link.ts';
import { SSLContext } from '../context/context.ts';
import { create_default_context } from '../context/default-context.ts';
import { checkAddress, refuseNonBlockingHandshake, type SocketOptions, socketSettings } from '../socket/options.ts';
import type { SSLSocket } from '../socket/socket.ts';
import { openSocket } from '../socket/wrap.ts';

/** The options of `connect`. Its timeouts limit each of three steps: dialling, the opening, and the handshake. */
export interface ConnectOptions
  extends Omit<ConnectionOptions, 'server_side'>,
    Pick<SocketOptions, 'timeout' | 'handshake_timeout' | 'signal' | 'suppress_ragged_eofs'> {
  /** Default: `create_default_context()`. */
  readonly context?: SSLContext | null;
  /** How to reach the server: see `puretls/dial`. Default: the runtime's TCP. */
  readonly dial?: Dial | null;
  /** The protocol whose plain-text opening comes before TLS. A server that won't go ahead is an error. */
  readonly starttls?: StartTlsProtocol | null;
}

const CONNECT_OPTIONS: readonly (keyof ConnectOptions)[] = [
  'context',
  'dial',
  'starttls',
  'server_hostname',
  'session',
  'early_data',
  'timeout',
  'handshake_timeout',
  'signal',
  'suppress_ragged_eofs',
];

/**
 * Reaches a server and shakes hands. By default its chain and name are verified against the system's roots.
 *
 * @example
 * const context = ssl.create_default_context({ cafile: 'ca.pem' });
 * const socket = await ssl.connect(['db.internal', 6380], { context, timeout: 10 });
 * const mail = await ssl.connect(['mail.internal', 587], { context, starttls: 'smtp' });
 */
export async function connect(address: Readonly<Address>, options: ConnectOptions = {}): Promise<SSLSocket> {
  const target = checkAddress(address);
  refuseContextOptions('connect', options);
  checkOptions('connect', options, CONNECT_OPTIONS);
  const { context: chosen, dial: given, starttls, ...rest } = options;
  const [dial, opening] = [checkDial(given), openingOf(starttls)];
  const context = givenContext(chosen) ?? create_default_context();
  const wrapping = { ...rest, server_hostname: rest.server_hostname ?? target[0] };

  // A slip in the options is found before the server is troubled.
  const settings = socketSettings(wrapping);
  refuseNonBlockingHandshake(settings.timeout, settings);
  const link = new ContextLink(context, wrapping);
  link.address = target;

  const { signal } = options;
  const seconds = Math.min(settings.timeout ?? Infinity, settings.handshakeTimeout ?? Infinity);
  // By the next turn of the event loop the dial is on its way. A fault in the settings shows again in the handshake.
  const meanwhile = new Timer();
  meanwhile.set(0, () => quietly(() => link.prepareHello()));
  const dialling = within(seconds, 'connection', signal, (step) => openStream(dial, target, step));
  const dialled = await dialling.finally(() => meanwhile.clear());
  const sock: Dialled = opening
    ? await within(seconds, `plain-text opening (${starttls})`, signal, (step) =>
        startTls(dialled, opening, { signal: step }).catch(translateOpeningError),
      )
    : dialled;
  if (signal?.aborted) {
    discard(sock);
    throw abortReason(signal);
  }
  return openSocket(link, sock, settings, signal);
}

/** What people bring from Python's old `wrap_socket` and from node:tls, for which no option's name is near. */
export function refuseContextOptions(where: string, options: object): void {
  const foreign = /^(ca(file|path|data|_certs)?|cert(file|_reqs)?|key(file)?|rejectUnauthorized)$/;
  const name = Object.keys(options ?? {}).find((candidate) => foreign.test(candidate));
  if (!name) return;
  const cure = 'trust and certificates go in a context, as in { context: create_default_context({ cafile }) }';
  throw new TypeError(`${where}: unknown option '${name}'; ${cure}`);
}

export function givenContext(context: unknown): SSLContext | null {
  if (context === undefined || context === null) return null;
  if (context instanceof SSLContext) return context;
  throw new TypeError('context must be an SSLContext');
}

function translateOpeningError(error: unknown): never {
  if (error instanceof StartTlsError) throw new SSLError(error.message, { reason: error.reason });
  throw error instanceof DialError ? new SSLSyscallError(error.message, { cause: error.cause }) : error;
}
