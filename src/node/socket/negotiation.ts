/** One socket's handshake: it makes the engine's connection, and keeps what the socket's getters report. */
import { Buffer } from 'node:buffer';
import type { EventEmitter } from 'node:events';
import {
  type ClientConfig,
  type Connection,
  type ConnectionInfo,
  createClient,
  createServer,
  type PeerIdentity,
  type Session,
} from '../../engine/index.ts';
import { type ShareHint, shareHint } from '../../engine/share-memory.ts';
import { equal } from '../../wire/bytes.ts';
import { TlsError } from '../../wire/errors.ts';
import type { Certificate } from '../../x509/model/certificate.ts';
import { completeChain } from '../../x509/path/complete.ts';
import type { SecureContext } from '../context/context.ts';
import { coded } from '../errors/coded.ts';
import { toNodeError } from '../errors/translate.ts';
import { ClientSide } from './client-side.ts';
import { logKeyByFlag, printTrace, tracesByFlag } from './diagnostics.ts';
import {
  certificateFault,
  clientHandshakeError,
  isHangUp,
  serverHandshakeError,
  unauthorizedClient,
} from './failures.ts';
import { ServerSide, type ServerSocket } from './server-side.ts';

export class Negotiation<Socket extends ServerSocket> {
  readonly context: SecureContext;
  readonly side: ClientSide | ServerSide<Socket>;
  /** Set once the handshake has begun. */
  connection: Connection | undefined;
  /** Why the peer is not authorized, and the code by which the socket says so. */
  verifyError: Error | null = null;
  authorizationError: unknown = null;
  #peer: PeerIdentity | undefined;
  #shareHint: ShareHint | undefined;
  #echRejected = false;
  #renegotiates = true;
  #maxFragment: number | undefined;

  constructor(context: SecureContext, side: ClientSide | ServerSide<Socket>) {
    this.context = context;
    this.side = side;
  }

  get client(): ClientSide | undefined {
    return this.side instanceof ClientSide ? this.side : undefined;
  }

  get server(): ServerSide<Socket> | undefined {
    return this.side instanceof ServerSide ? this.side : undefined;
  }

  /** `socket` emits 'keylog'. */
  begin(socket: EventEmitter): Connection {
    const { side } = this;
    const keyLog = (line: string): void => {
      logKeyByFlag(`${line}\n`);
      if (socket.listenerCount('keylog') > 0) socket.emit('keylog', Buffer.from(`${line}\n`));
    };
    const common = { keyLog, trace: (side.options.enableTrace ?? tracesByFlag()) ? printTrace : undefined };
    this.connection =
      side instanceof ServerSide ? createServer({ ...side.config(), ...common }) : this.#connect(side, common);
    if (this.#maxFragment) this.limitFragments(this.#maxFragment);
    if (!this.#renegotiates) this.disableRenegotiation();
    return this.connection;
  }

  #connect(side: ClientSide, common: ClientConfig): Connection {
    const config = side.config((peer, error) => this.#record(peer, error));
    this.#shareHint = shareHint(this.context, config, side.address);
    return createClient({ classicalShareOnly: this.#shareHint?.classicalShareOnly, ...config, ...common });
  }

  limitFragments(length: number): void {
    this.#maxFragment = length;
    if (this.connection) this.connection.maxFragmentLength = length;
  }

  disableRenegotiation(): void {
    this.#renegotiates = false;
    this.connection?.disableRenegotiation();
  }

  #record(peer: PeerIdentity, error: (Error & { code?: string }) | null): void {
    this.#peer = peer;
    this.verifyError = error;
    this.authorizationError = error && (error.code || error.message);
  }

  /** The handshake has succeeded. `newSession` is a client's, and only before TLS 1.3, whose sessions come later. */
  finish(info: ConnectionInfo): { authorized: boolean; newSession: boolean } {
    const { client, server } = this;
    if (server) this.#record(info, server.options.requestCert ? unauthorizedClient(info) : null);
    const checked = server ? server.options.requestCert : client?.hostname;
    const authorized = Boolean(checked) && !this.verifyError && (info.verifiedChain ?? info.pskIdentity) !== null;
    if (!client) return { authorized, newSession: false };

    if (authorized) this.#shareHint?.learn(info);
    this.#shareHint = undefined;
    const resumed = info.resumed ? client.session : undefined;
    const made = this.connection?.session;
    client.session = made ?? resumed;
    return { authorized, newSession: !!made && !(resumed && equal(made.ticket, resumed.ticket)) };
  }

  /** Takes a session that the engine announces, and gives whether `finish` had yet to tell of it. */
  takeSession(session: Session): boolean {
    if (!this.client || this.connection?.session) return false;
    this.client.session = session;
    return true;
  }

  /** The error to report. For a server's socket, a client that leaves during the handshake is just an end. */
  explain(failure: Error): Error | undefined {
    this.#echRejected = failure instanceof TlsError && failure.reason === 'ECH_REQUIRED';
    if (!this.#renegotiates && failure instanceof TlsError && failure.reason === 'NO_RENEGOTIATION') {
      const message = 'TLS session renegotiation disabled for this socket';
      return coded('ERR_TLS_RENEGOTIATION_DISABLED', message, Error, failure);
    }
    if (this.connection?.info) return toNodeError(failure);
    const { client } = this;
    if (!client && isHangUp(failure)) return undefined;
    const error = client ? clientHandshakeError(failure, this.context, client.options) : serverHandshakeError(failure);
    if (certificateFault(failure)) this.authorizationError = Reflect.get(error, 'code');
    return error;
  }

  get echStatus(): Required<ConnectionInfo>['ech'] {
    return this.#echRejected ? 'rejected' : (this.connection?.info?.ech ?? null);
  }

  get session(): Session | undefined {
    return this.client ? this.client.session : (this.connection?.session ?? undefined);
  }

  /** An unverified chain is followed into our roots by name, as Node does. */
  get peerChain(): readonly Certificate[] {
    const { verifiedChain, peerChain = [] } = this.#peer ?? {};
    if (verifiedChain || peerChain.length === 0) return verifiedChain ?? [];
    const { roots } = (this.server?.trusted ?? this.context).verify;
    return [...peerChain.slice(0, -1), ...completeChain(peerChain.slice(-1), roots)];
  }

  get ownCertificate(): Certificate | undefined {
    return this.connection?.info?.localChain[0] ?? (this.server ?? this.context).credentials[0]?.chain[0];
  }
}
