/** `TLSSocket`: the handshake's events and results in Node's terms. stream.ts carries the data. */
import { Buffer } from 'node:buffer';
import type { X509Certificate } from 'node:crypto';
import type { EventEmitter } from 'node:events';
import { Socket, type SocketConnectOpts, type SocketConstructorOpts } from 'node:net';
import type { DetailedPeerCertificate as NodePeerCertificate } from 'node:tls';
import type { ConnectionInfo } from '../../engine/index.ts';
import type { PumpEvent } from '../../socket/pump.ts';
import { callable } from '../callable.ts';
import {
  asBuffer,
  certificateObject,
  type DetailedPeerCertificate,
  describeChain,
  toX509,
} from '../certificate/describe.ts';
import { contextFor } from '../context/cache.ts';
import { type AnySecureContext, checkContext, type SecureContextOptions } from '../context/context.ts';
import { bytesOf, checkType, MAX_INT32, requireInteger, requireType } from '../errors/arguments.ts';
import { coded, unsupported } from '../errors/coded.ts';
import { inNodeTerms, sslError, toNodeError } from '../errors/translate.ts';
import { ClientSide } from './client-side.ts';
import { Negotiation } from './negotiation.ts';
import { type ClientOptions, checkConnectionOptions, readProtocols, type ServerSideOptions } from './options.ts';
import { type CipherNameAndProtocol, describeCipher, describeKeyExchange, type EphemeralKeyInfo } from './results.ts';
import { ServerSide } from './server-side.ts';
import { PumpStream } from './stream.ts';

export type ServerOptions = ServerSideOptions<TLSSocket>;

/** The options of `new TLSSocket`. Here `rejectUnauthorized` is off by default, as in Node. */
export type TLSSocketOptions =
  | (ClientOptions & { isServer?: false | undefined })
  | (ServerOptions & { isServer: true; server?: EventEmitter | undefined });

/** What `getSession()` gives where Node gives a session that can't be resumed. Offering it means a full handshake. */
const NO_SESSION_YET = 'puretls: no ticket has come yet';

function newTcpSocket(options: object): Socket {
  const { allowHalfOpen, keepAlive, keepAliveInitialDelay, blockList } = options as Record<string, unknown>;
  return new Socket({ allowHalfOpen, keepAlive, keepAliveInitialDelay, blockList } as SocketConstructorOpts);
}

/**
 * node:tls's `TLSSocket`. Most programs get one from `connect` or a `Server`.
 *
 * @example
 * const secure = new TLSSocket(socket, { isServer: true, key, cert }); // a server's side of STARTTLS
 * secure.on('secure', () => secure.write('220 ready\r\n'));
 */
export class TLSSocket extends PumpStream {
  readonly encrypted = true;
  /** Whether the peer's certificate was verified, and a server's is for the host. */
  authorized = false;
  /** `null` until the handshake ends; `false` if none was agreed. */
  alpnProtocol: string | false | null = null;
  servername: string | false | null = null;
  secureConnecting = true;
  server: EventEmitter | undefined;

  readonly #tls: Negotiation<TLSSocket>;
  #wanted = false;

  /** `socket` is a `net.Socket`, any Duplex, a `{ readable, writable }` pair of web streams, or a WebSocket. */
  constructor(socket?: object | null, options?: TLSSocketOptions);
  constructor(
    socket: object | null | undefined,
    options: ClientOptions & ServerOptions & { isServer?: boolean | undefined },
  );
  constructor(socket?: object | null, given?: object) {
    const options = (given ?? {}) as TLSSocketOptions;
    // All that can be refused is refused here, before the socket is taken over.
    checkConnectionOptions(options);
    readProtocols(options.ALPNProtocols);
    const context = contextFor(options);
    inNodeTerms(() => (options.isServer ? context.server : context.client));
    const allowHalfOpen = (socket as Partial<Socket> | null | undefined)?.allowHalfOpen ?? options.allowHalfOpen;
    super(socket ?? newTcpSocket(options), { ...options, allowHalfOpen, onread: socket ? undefined : options.onread });
    const side = options.isServer
      ? new ServerSide<TLSSocket>(this, options, context)
      : new ClientSide(this, options, context);
    this.#tls = new Negotiation(context, side);
    this.on('error', reportTlsError);
    if (options.isServer) {
      this.server = options.server;
      process.nextTick(() => this._start());
    }
  }

  /** Why the peer is not authorized: an error's code, or `null`. The type also says `Error`, since @types/node does. */
  get authorizationError(): string & Error {
    return this.#tls.authorizationError as string & Error;
  }

  set authorizationError(code: string | Error | null) {
    this.#tls.authorizationError = code;
  }

  /** Connects a socket that was made without one, and shakes hands. */
  connect(options: SocketConnectOpts, listener?: () => void): this;
  connect(portOrPath: number | string, listener?: () => void): this;
  connect(port: number, host?: string, listener?: () => void): this;
  connect(...args: unknown[]): this {
    if (this.destroyed) return this;
    if (typeof args.at(-1) === 'function') this.once('connect', args.pop() as () => void);
    const tcp = this.underlying as Socket;
    if (!tcp.connecting) tcp.connect(...(args as [SocketConnectOpts]));
    this._start();
    return this;
  }

  /** @internal For `connect`: the name to check if the options have none, and the port if we are to open it. */
  _aimAt(hostname: string, port: number | undefined): void {
    const { client } = this.#tls;
    if (!client) return;
    client.hostname ||= hostname;
    if (port) client.address = [hostname, port];
  }

  /** @internal Not public in Node either, but drivers that construct a socket call it. */
  _start(): void {
    if (this.#wanted) return;
    this.#wanted = true;
    if (this.connecting) this.once('connect', () => this.#handshake());
    else this.#handshake();
  }

  /** @internal The part of Node's native handle that those drivers use. */
  get ssl(): { verifyError(): Error | null } {
    return { verifyError: () => this.#tls.verifyError };
  }

  #handshake(): void {
    if (this.destroyed) return;
    try {
      this.#tls.begin(this);
    } catch (error) {
      this.destroy(toNodeError(error));
    }
    const { connection, server } = this.#tls;
    const timeout = server?.options.handshakeTimeout ?? 0;
    if (connection) this.pump.start(connection, timeout > 0 ? timeout / 1000 : null);
  }

  /** @internal */
  protected override onEvent(event: PumpEvent): void {
    if (event.type === 'handshake') this.#announce(event.info);
    else if (event.type === 'session' && this.#tls.takeSession(event.session)) this.#announceSession();
  }

  #announce(info: ConnectionInfo): void {
    const { client } = this.#tls;
    const { authorized, newSession } = this.#tls.finish(info);
    this.authorized = authorized;
    this.alpnProtocol = info.alpn ?? false;
    this.secureConnecting = false;
    if (client) this.servername = info.serverName ?? false;
    this.open(() => {
      if (client?.hostname) this.emit('secureConnect');
      if (newSession) this.#announceSession();
      if (!this.destroyed) this.emit('secure');
    });
  }

  #announceSession(): void {
    if (!this.destroyed && this.listenerCount('session') > 0) this.emit('session', this.getSession());
  }

  /** @internal */
  protected override onFailure(failure: Error): Error | undefined {
    return this.#tls.explain(failure);
  }

  get #info(): ConnectionInfo | null {
    return (!this.destroyed && this.#tls.connection?.info) || null;
  }

  /** Once the socket is destroyed, Node's getters give `null`, whatever their types say. So do ours. */
  #unlessDestroyed<T>(read: () => unknown): T {
    return (this.destroyed ? null : read()) as T;
  }

  /** `{}` if the peer has none, and `null` once the socket is destroyed. With `detailed`, its issuers too. */
  getPeerCertificate(detailed?: boolean): DetailedPeerCertificate & NodePeerCertificate {
    return this.#unlessDestroyed(() => {
      const { peerChain } = this.#tls;
      if (!peerChain[0]) return {};
      return detailed ? describeChain(peerChain) : certificateObject(peerChain[0]);
    });
  }

  getCertificate(): Partial<DetailedPeerCertificate> | null {
    const { ownCertificate } = this.#tls;
    return this.#unlessDestroyed(() => (ownCertificate ? certificateObject(ownCertificate) : {}));
  }

  /** `undefined` if the peer has none, or one that node:crypto can't parse. */
  getPeerX509Certificate(): X509Certificate | undefined {
    return toX509(this.#tls.peerChain);
  }

  getX509Certificate(): X509Certificate | undefined {
    const { ownCertificate } = this.#tls;
    return ownCertificate && toX509([ownCertificate]);
  }

  getProtocol(): string | null {
    return this.#info?.version.name ?? null;
  }

  /** `undefined` until the handshake ends, and `null` once the socket is destroyed. */
  getCipher(): CipherNameAndProtocol {
    return this.#unlessDestroyed(() => (this.#info ? describeCipher(this.#info.cipherSuite) : undefined));
  }

  /** `null` on a server. */
  getEphemeralKeyInfo(): EphemeralKeyInfo | null {
    return this.#tls.server || this.destroyed ? null : describeKeyExchange(this.#info);
  }

  /** On a server, the signature algorithms that both sides have. */
  getSharedSigalgs(): string[] {
    return [...(this.#tls.server?.sharedSigalgs ?? [])];
  }

  getFinished(): Buffer<ArrayBuffer> | undefined {
    return this.#info ? Buffer.from(this.#info[this.#tls.server ? 'serverFinished' : 'clientFinished']) : undefined;
  }

  getPeerFinished(): Buffer<ArrayBuffer> | undefined {
    return this.#info ? Buffer.from(this.#info[this.#tls.server ? 'clientFinished' : 'serverFinished']) : undefined;
  }

  /** The latest session, for a client's `session` option. It holds secrets. In TLS 1.3, listen for 'session' instead. */
  getSession(): Buffer<ArrayBuffer> | undefined {
    const { session } = this.#tls;
    if (session) return asBuffer(session.serialize());
    return this.#info ? Buffer.from(NO_SESSION_YET) : undefined;
  }

  getTLSTicket(): Buffer<ArrayBuffer> | undefined {
    const ticket = this.#tls.client?.session?.ticket;
    return ticket?.length ? asBuffer(ticket) : undefined;
  }

  /** Not in node:tls: what became of the option `ech`. `null` without it, and until the handshake ends. */
  ech_status(): 'accepted' | 'rejected' | 'grease' | null {
    return this.#tls.echStatus;
  }

  /** Not in node:tls: the signed certificate timestamps that came under `requestScts`, unchecked. */
  getPeerScts(): Buffer<ArrayBuffer>[] {
    return this.#info?.scts?.map((sct) => Buffer.from(sct)) ?? [];
  }

  isSessionReused(): boolean {
    return this.#info?.resumed ?? false;
  }

  exportKeyingMaterial(length: number, label: string, context?: ArrayBufferView): Buffer<ArrayBuffer> {
    requireInteger('length', length, 1, 2 ** 32 - 1);
    requireType('label', label, 'string');
    const bytes = context === undefined ? undefined : bytesOf('context', context);
    if (!this.#tls.connection?.info)
      throw coded('ERR_TLS_INVALID_STATE', 'TLS socket connection must be securely established');
    return asBuffer(this.#tls.connection.exportKeyingMaterial(label, length, bytes));
  }

  /** `false` unless `size` is from 512 to 16384. */
  setMaxSendFragment(size: number): boolean {
    requireInteger('size', size, -MAX_INT32 - 1, MAX_INT32);
    if (size < 512 || size > 16384) return false;
    this.#tls.limitFragments(size);
    return true;
  }

  setServername(servername: string): void {
    requireType('name', servername, 'string');
    if (!this.#tls.client) throw coded('ERR_TLS_SNI_FROM_SERVER', 'Cannot issue SNI from a TLS server-side socket');
    this.#requireUnstarted('setServername');
    this.#tls.client.options.servername = servername;
    this.#tls.client.hostname ||= servername;
  }

  setSession(session: ArrayBufferView): void {
    this.#requireUnstarted('setSession');
    if (!this.#tls.client) throw unsupported('setSession() on a server', "listen for 'resumeSession'");
    this.#tls.client.offer(session);
  }

  enableTrace(): void {
    this.#requireUnstarted('enableTrace');
    this.#tls.side.options.enableTrace = true;
  }

  #requireUnstarted(method: string): void {
    if (this.#tls.connection) throw unsupported(`${method}() once the handshake has begun`, 'pass it as an option');
  }

  /** Chooses a server's certificate from within `ALPNCallback`. */
  setKeyCert(context: AnySecureContext | SecureContextOptions): void {
    if (!this.#tls.server) throw unsupported('setKeyCert() on a client', 'pass key and cert as options');
    this.#tls.server.switchTo('context' in context ? checkContext(context) : contextFor(context));
  }

  /** A client then fails as soon as its server asks to renegotiate. A server never renegotiates anyway. */
  disableRenegotiation(): void {
    this.#tls.disableRenegotiation();
  }

  /** Always fails, as it does in Node under TLS 1.3. Without a callback to take the error, it throws. */
  renegotiate(options: object, callback?: (error: Error | null) => void): boolean {
    requireType('options', options, 'object');
    checkType('callback', callback, 'function');
    const error =
      this.getProtocol() === 'TLSv1.3'
        ? sslError('WRONG_SSL_VERSION')
        : unsupported('starting a renegotiation', 'use requestCert on the first handshake');
    if (!callback) throw error;
    process.nextTick(callback, error);
    return false;
  }
}

// @ts-expect-error: its declaration stays that of a class
// biome-ignore lint/suspicious/noClassAssign: the same
TLSSocket = callable(TLSSocket);

/**
 * @internal As in Node, a socket listens for its own errors, so that a bad client can't crash a server that forgot to.
 * `connect` removes this: a client's failure must not pass unnoticed.
 */
export function reportTlsError(this: TLSSocket, error: Error): void {
  this.emit('_tlsError', error);
}
