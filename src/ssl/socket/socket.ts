/// <reference lib="esnext.disposable" preserve="true" />
/**
 * `SSLSocket`: CPython's members, with their arguments checked. The work is in conduit.ts for a connection, and
 * in listener.ts for a listening socket.
 */
import { toAcceptor, toTransport } from '../../socket/adapt.ts';
import { closedError, SocketError } from '../../socket/errors.ts';
import { DuplexTransport, isUnconnectedSocket } from '../../socket/node-stream.ts';
import type { Address, Transport } from '../../socket/transport.ts';
import { type BytesLike, checkBoolean, checkInteger, readTarget, toBytes } from '../basics/arguments.ts';
import { ContextLink } from '../connection/link.ts';
import { Conduit } from './conduit.ts';
import { type Arrival, ListeningSocket } from './listener.ts';
import {
  checkAddress,
  type HandshakeErrorHandler,
  refuseFlags,
  refuseNonBlockingHandshake,
  SHUT_RD,
  SHUT_RDWR,
  SHUT_WR,
  type SocketSettings,
} from './options.ts';
import { StreamOnlyEndpoint } from './refusals.ts';
import { chunksOf, NestedTransport, readableOf, type StreamSource, writableOf } from './streams.ts';
import { bounded, checkTimeout, type Timeout } from './waiters.ts';

/**
 * A TLS connection, or a listening socket that accepts them. `connect` and `wrap_socket` make one.
 *
 * @example
 * await using socket = await ssl.connect(['example.com', 443]);
 * await socket.write('GET / HTTP/1.0\r\nHost: example.com\r\n\r\n');
 * for await (const chunk of socket) process.stdout.write(chunk);
 */
export class SSLSocket<Wrapped = unknown> extends StreamOnlyEndpoint {
  /** On a listening socket, hears of each client that didn't get as far as `accept()`. */
  on_handshake_error: HandshakeErrorHandler | null;
  readonly #settings: SocketSettings;
  readonly #inner: Conduit | ListeningSocket<SSLSocket>;
  #timeout: Timeout;
  #readable: ReadableStream<Uint8Array> | undefined;
  #writable: WritableStream<Uint8Array> | undefined;

  /** @internal */
  constructor(link: ContextLink, sock: unknown, settings: SocketSettings) {
    if (!(link instanceof ContextLink))
      throw new TypeError('SSLSocket has no public constructor: use connect or wrap_socket');
    super(link);
    this.#settings = settings;
    this.#timeout = settings.timeout;
    this.on_handshake_error = settings.onHandshakeError;
    const acceptor = toAcceptor(sock);
    if (acceptor) {
      if (!link.serverSide) throw new TypeError('a listening socket needs server_side: true');
      link.requireServable();
      this.#inner = new ListeningSocket(acceptor, {
        wrap: (transport) => this.#wrapArrival(transport),
        failed: (error, address) => this.on_handshake_error?.(error, address),
      });
    } else {
      if (settings.onHandshakeError) throw new TypeError('on_handshake_error is only for a listening socket');
      refuseNonBlockingHandshake(settings.timeout, settings);
      if (!isUnconnectedSocket(sock)) link.requireHostname();
      // The inner session reads all the time, so the outer socket's timeout must not apply to it.
      const transport = sock instanceof SSLSocket ? new NestedTransport(sock, sock.#source(false)) : toTransport(sock);
      this.#inner = new Conduit(transport, link, settings.suppressRaggedEofs);
    }
  }

  /** @internal What wrapping does after construction. */
  async open(signal?: AbortSignal): Promise<void> {
    const inner = this.#inner;
    if (inner instanceof ListeningSocket) await inner.opened();
    else if (this.do_handshake_on_connect && !this.#unconnected) await inner.abortOn(signal, () => this.#shakeHands());
  }

  get do_handshake_on_connect(): boolean {
    return this.#settings.handshakeOnConnect;
  }

  get suppress_ragged_eofs(): boolean {
    return this.#settings.suppressRaggedEofs;
  }

  /** Connects an unconnected `net.Socket`, then shakes hands unless `do_handshake_on_connect` is off. */
  async connect(address: Readonly<Address>): Promise<void> {
    const target = checkAddress(address);
    if (this.server_side) throw new TypeError("can't connect in server-side mode");
    const conduit = this.#conduit;
    const transport = this.#unconnected;
    if (conduit.ended) throw closedError();
    if (!transport) throw new TypeError('the socket is already connected');
    refuseNonBlockingHandshake(this.#timeout, this.#settings);
    conduit.aimAt(target);
    try {
      await bounded(transport.connect(address), 'connection', this.#timeout || null);
    } catch (error) {
      conduit.abort(error);
      throw error;
    }
    if (this.do_handshake_on_connect) await this.#shakeHands();
  }

  /** The next client whose handshake has succeeded, and its address. */
  async accept(): Promise<[SSLSocket, Address]> {
    if (this.#inner instanceof ListeningSocket) return this.#inner.accept(this.#timeout);
    throw new TypeError('accept() needs a listening socket');
  }

  /** Needed only with `do_handshake_on_connect: false`, and a first read or write does it too. */
  async do_handshake(): Promise<void> {
    await this.#begin().handshake(this.#timeout);
  }

  /** Up to `nbytes` bytes; none at the end of the stream. With `buffer`, it fills that and gives the count. */
  read(nbytes?: number): Promise<Uint8Array>;
  read(nbytes: number | undefined, buffer: BytesLike): Promise<number>;
  async read(nbytes = 1024, buffer: BytesLike | null = null): Promise<Uint8Array | number> {
    if (buffer === null) return await this.#begin().read(checkInteger('nbytes', nbytes, 0), this.#timeout);
    return await this.#begin().readInto(readTarget(buffer, nbytes), this.#timeout);
  }

  /** `read`, with flags that must be 0. */
  async recv(buflen = 1024, flags = 0): Promise<Uint8Array> {
    refuseFlags('recv', flags);
    return await this.read(buflen);
  }

  /** Reads up to `nbytes`, by default as many as fit. */
  async recv_into(buffer: BytesLike, nbytes?: number | null, flags = 0): Promise<number> {
    refuseFlags('recv_into', flags);
    return await this.#begin().readInto(readTarget(buffer, nbytes ?? 0), this.#timeout);
  }

  /** Gives the byte count once the transport has taken it all. Leave `data` unchanged until then. */
  async write(data: string | BytesLike): Promise<number> {
    const bytes = toBytes('data', data);
    return await this.#begin().write(bytes, this.#timeout);
  }

  /** `write`, with flags that must be 0. It always takes all of `data`. */
  async send(data: string | BytesLike, flags = 0): Promise<number> {
    refuseFlags('send', flags);
    return await this.write(data);
  }

  /** `send`, without the count. */
  async sendall(data: string | BytesLike, flags = 0): Promise<void> {
    refuseFlags('sendall', flags);
    await this.write(data);
  }

  /** On a server, waits for 0-RTT data, which may be a replay. It gives no bytes once there can be no more. */
  async recv_early_data(): Promise<Uint8Array> {
    if (!this.server_side) throw new TypeError('only a server receives early data');
    return await this.#begin().readEarly(this.#timeout);
  }

  /** On a server that has accepted early data, writes without waiting for the handshake to end. */
  async send_early_data(data: string | BytesLike): Promise<number> {
    if (!this.server_side) throw new TypeError('a client sends early data with the early_data option');
    const bytes = toBytes('data', data);
    return await this.#begin().write(bytes, this.#timeout, true);
  }

  /** How many decrypted bytes can be read without waiting. */
  pending(): number {
    return this.#inner instanceof Conduit ? this.#inner.buffered : 0;
  }

  /** Limits each later call to `seconds`. `null` is no limit, and 0 is non-blocking mode. */
  settimeout(seconds: number | null): void {
    this.#timeout = checkTimeout('the timeout', seconds);
  }

  /** The same as `gettimeout()`. */
  get timeout(): number | null {
    return this.#timeout;
  }

  /** What `settimeout` or `setblocking` set last. */
  gettimeout(): number | null {
    return this.#timeout;
  }

  /** `true` is `settimeout(null)`, and `false` is `settimeout(0)`. As in Python, 1 and 0 will do. */
  setblocking(flag: boolean | 0 | 1): void {
    this.#timeout = (flag === 0 || flag === 1 ? flag : checkBoolean('the flag', flag)) ? null : 0;
  }

  getblocking(): boolean {
    return this.#timeout !== 0;
  }

  /** Resolves when a call that rejected with `SSLWantReadError` is worth repeating. */
  async wait_readable(timeout: number | null = this.#timeout || null): Promise<void> {
    const inner = this.#inner instanceof ListeningSocket ? this.#inner : this.#begin();
    await inner.untilReadable(checkTimeout('the timeout', timeout));
  }

  /** Resolves when a call that rejected with `SSLWantWriteError` is worth repeating. */
  async wait_writable(timeout: number | null = this.#timeout || null): Promise<void> {
    await this.#begin().untilWritable(checkTimeout('the timeout', timeout));
  }

  /** @internal */
  protected override notEstablished(): Error {
    return this.#inner instanceof ListeningSocket || this.#unconnected ? notConnected() : super.notEstablished();
  }

  /** `['', 0]` over a transport that has no addresses. */
  getpeername(): Address {
    if (this.#inner instanceof ListeningSocket || this.#unconnected) throw notConnected();
    this.#inner.assertOpen();
    return this.#inner.transport.remoteAddress ?? ['', 0];
  }

  /** `['', 0]` where there is no address, as on a server that has yet to listen. */
  getsockname(): Address {
    return (
      (this.#inner instanceof ListeningSocket ? this.#inner.acceptor : this.#inner.transport).localAddress ?? ['', 0]
    );
  }

  /** Exchanges close_notify, and gives back the socket that was wrapped, open and with its plain bytes unread. */
  async unwrap(): Promise<Wrapped> {
    return (await this.#begin().unwrap(this.#timeout)) as Wrapped;
  }

  /** `SHUT_WR` sends close_notify and lets reading go on, `SHUT_RD` discards input, and `SHUT_RDWR` does both. */
  async shutdown(how: number): Promise<void> {
    if (![SHUT_RD, SHUT_WR, SHUT_RDWR].includes(how)) throw new TypeError('how must be SHUT_RD, SHUT_WR or SHUT_RDWR');
    const conduit = this.#begin();
    if (how !== SHUT_WR) conduit.shutRead();
    if (how !== SHUT_RD) await conduit.shutWrite(this.#timeout);
  }

  /** Sends the pending writes and close_notify, and closes the socket that was wrapped. It never rejects or hangs. */
  close(): Promise<void> {
    return this.#inner.close(this.#timeout);
  }

  /** Cancelling it is `shutdown(SHUT_RD)`. */
  get readable(): ReadableStream<Uint8Array> {
    this.#readable ??= readableOf(this.#source());
    return this.#readable;
  }

  /** Closing it is `shutdown(SHUT_WR)`; aborting it drops the connection. */
  get writable(): WritableStream<Uint8Array> {
    this.#writable ??= writableOf(this.#source());
    return this.#writable;
  }

  /** The data as it arrives. Leaving the loop early leaves the socket open. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Uint8Array> {
    return chunksOf(this.#source());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #conduit(): Conduit {
    if (this.#inner instanceof ListeningSocket) throw notConnected();
    return this.#inner;
  }

  /** The transport, if it is a `net.Socket` that has yet to be connected. */
  get #unconnected(): DuplexTransport | null {
    const { transport } = this.#conduit;
    return transport instanceof DuplexTransport && transport.unconnected ? transport : null;
  }

  /** Starts the handshake, unless it has started. */
  #begin(): Conduit {
    const conduit = this.#conduit;
    conduit.assertOpen();
    if (!conduit.started) {
      if (this.#unconnected) throw notConnected();
      conduit.start(this, this.#settings.handshakeTimeout);
    }
    return conduit;
  }

  /** Nobody can retry a handshake that comes with connecting, so its failure closes the socket. */
  async #shakeHands(): Promise<void> {
    try {
      await this.#begin().handshake(this.#timeout);
    } catch (error) {
      this.#conduit.abort(error);
      throw error;
    }
  }

  /** Streams have no way to say "try again", so they wait even in non-blocking mode. */
  #source(timed = true): StreamSource {
    const begin = (): Timeout => {
      this.#begin();
      return (timed && this.#timeout) || null;
    };
    return { conduit: this.#conduit, begin };
  }

  #wrapArrival(transport: Transport): Arrival<SSLSocket> {
    const settings = { ...this.#settings, timeout: null, onHandshakeError: null };
    const socket = new SSLSocket(new ContextLink(this.context, { server_side: true }), transport, settings);
    return { socket, ready: socket.open(), abort: (reason) => socket.#conduit.abort(reason) };
  }
}

const notConnected = (): SocketError => new SocketError('ENOTCONN', 'the socket is not connected');
