/**
 * The connected form of an SSLSocket: the pump's states and events, as promises. Decrypted data waits in the inbox, and how the
 * stream ended counts only once the inbox is empty. Every wait takes its timeout as an argument.
 */
import { closedError } from '../../socket/errors.ts';
import type { Done } from '../../socket/outbox.ts';
import { Pump, type PumpEvent } from '../../socket/pump.ts';
import { hasEnded, isOwned } from '../../socket/states.ts';
import { Timer } from '../../socket/timer.ts';
import type { Address, Transport } from '../../socket/transport.ts';
import { copy, EMPTY } from '../../wire/bytes.ts';
import { SSLEOFError, SSLError, SSLWantReadError, SSLWantWriteError } from '../basics/errors.ts';
import { translateSocketError } from '../basics/translate.ts';
import type { SSLEndpoint } from '../connection/endpoint.ts';
import type { ContextLink } from '../connection/link.ts';
import { Inbox } from './inbox.ts';
import { type Timeout, timedOut, Waiters, wouldBlock } from './waiters.ts';

export class Conduit {
  readonly #link: ContextLink;
  readonly #pump: Pump;
  readonly #suppressRaggedEofs: boolean;
  readonly #waiters = new Waiters();
  readonly #inbox = new Inbox();
  /** A non-blocking call was refused for want of the handshake, so its end counts as readable. */
  #handshakeWanted = false;
  /** The pump's failure as an `SSLError`, or the reason for an abort. Every call gives the same object. */
  #failure: unknown = null;
  /** What the caller has done with the socket. It may outlive the connection, with data still to read. */
  #handle: 'open' | 'closed' | 'aborted' = 'open';

  constructor(transport: Transport, link: ContextLink, suppressRaggedEofs: boolean) {
    this.#suppressRaggedEofs = suppressRaggedEofs;
    this.#link = link;
    this.#pump = new Pump(transport, {
      event: (event) => this.#observe(event),
      error: (error) => {
        this.#failWith(error);
        this.#waiters.wake();
      },
      drain: () => this.#waiters.wake(),
    });
    link.onOutput = () => this.#pump.flush();
  }

  get transport(): Transport {
    return this.#pump.transport;
  }

  get started(): boolean {
    return this.#link.connection !== null;
  }

  /** Closed or unwrapped by the caller, as opposed to aborted. */
  get closed(): boolean {
    return this.#handle === 'closed';
  }

  /** Closed, unwrapped or aborted. */
  get ended(): boolean {
    return this.#handle !== 'open';
  }

  get buffered(): number {
    return this.#inbox.length;
  }

  assertOpen(): void {
    if (this.ended) throw this.closed ? closedError() : this.#failure;
  }

  /** Before `start`, for a socket that we connect. */
  aimAt(address: Address): void {
    this.#link.address = address;
  }

  start(owner: SSLEndpoint, handshakeTimeout: Timeout): void {
    this.#pump.start(this.#link.start(owner), handshakeTimeout);
  }

  handshake(timeout: Timeout): Promise<true> {
    this.#handshakeWanted = false;
    return this.#waiters.until(() => this.#handshakeDone(), 'TLS handshake', timeout, this.#wantRead);
  }

  /** At most one record's bytes. */
  read(limit: number, timeout: Timeout): Promise<Uint8Array> {
    this.#handshakeWanted = false;
    return this.#waiters.until(() => this.#take(limit, true), 'read', timeout, this.#wantRead);
  }

  /** A whole record's bytes, or none once closed; `null`, with nothing taken, if by then they are no longer `wanted`. */
  readWhile(wanted: () => boolean, timeout: Timeout): Promise<Uint8Array | null> {
    const take = (): Uint8Array | undefined => (this.closed ? EMPTY : this.#take(Infinity));
    return this.#waiters.until(() => (wanted() ? take() : null), 'read', timeout);
  }

  readInto(target: Uint8Array, timeout: Timeout): Promise<number> {
    this.#handshakeWanted = false;
    return this.#waiters.until(() => this.#takeInto(target), 'read', timeout, this.#wantRead);
  }

  /** Gives no bytes once the handshake has ended and no more can come. */
  readEarly(timeout: Timeout): Promise<Uint8Array> {
    const attempt = (): Uint8Array | undefined => {
      const data = this.#link.takeEarlyData();
      return data.length > 0 || this.#handshakeDone() ? data : undefined;
    };
    return this.#waiters.until(attempt, 'read', timeout, this.#wantRead);
  }

  /** Puts back what a TLS session inside this one read past its own end. */
  unread(bytes: Uint8Array): void {
    if (bytes.length > 0) this.#inbox.unshift(bytes);
    this.#waiters.wake();
  }

  write(data: Uint8Array, timeout: Timeout, early = false): Promise<number> {
    this.#handshakeWanted = false;
    const send = (bytes: Uint8Array, done: Done): void =>
      early ? this.#pump.writeEarly(bytes, done) : this.#pump.write(bytes, done);
    if (timeout === 0 && !this.#pump.writeError) {
      const sendable = this.#established || (early && this.#link.connection?.earlyWritable);
      if (!sendable) return wouldBlock(this.#wantRead());
      if (this.#established && !this.#pump.hasRoom) return wouldBlock(new SSLWantWriteError());
      // As with a kernel's buffer, a later failure shows in the next write.
      send(copy(data), () => {});
      return Promise.resolve(data.length);
    }
    return this.#sending(timeout, data.length, (done) => send(data, done));
  }

  untilReadable(timeout: Timeout): Promise<true> {
    const forHandshake = this.#handshakeWanted || !this.#established;
    const ready = (): boolean =>
      this.buffered > 0 || this.#pump.receiving.name !== 'open' || this.#over || (forHandshake && this.#established);
    return this.#waiters.until(() => ready() || undefined, 'wait', timeout);
  }

  untilWritable(timeout: Timeout): Promise<true> {
    const ready = (): boolean =>
      this.#pump.sending.name !== 'notifying' && (this.#pump.hasRoom || this.#pump.writeError !== null);
    return this.#waiters.until(() => ready() || undefined, 'wait', timeout);
  }

  shutRead(): void {
    this.#inbox.clear();
    this.#pump.mute();
    this.#waiters.wake();
    this.#releaseIfSpent();
  }

  shutWrite(timeout: Timeout): Promise<unknown> {
    const end = (done: Done): void =>
      this.#pump.end((error) => {
        done(error);
        this.#releaseIfSpent();
      });
    if (timeout !== 0) return this.#sending(timeout, undefined, end);
    end(() => {});
    return Promise.resolve();
  }

  /** May be called again after a timeout or a want error. */
  async unwrap(timeout: Timeout): Promise<unknown> {
    this.#handshakeWanted = false;
    this.#pump.sendCloseNotify(() => this.#waiters.wake());
    const want = (): Error =>
      this.#established && this.#pump.sending.name === 'notifying' ? new SSLWantWriteError() : this.#wantRead();
    await this.#waiters.until(() => this.#closedBothWays(), 'TLS shutdown', timeout, want);
    this.assertOpen();
    this.#finish('closed');
    return this.#pump.detach();
  }

  close(timeout: Timeout): Promise<void> {
    const closing = this.#pump.close(timeout && timeout < Infinity ? timeout : undefined);
    this.#finish('closed');
    return closing;
  }

  /** Closes with no close_notify. Pending and later calls reject with `reason`. */
  abort(reason: unknown): void {
    if (this.ended) return;
    this.#failure ??= reason;
    this.#pump.destroy();
    this.#finish('aborted');
  }

  /** Aborts if `signal` does while `work` runs, and then rejects with the signal's reason. */
  async abortOn(signal: AbortSignal | undefined, work: () => Promise<void>): Promise<void> {
    const abort = (): void => this.abort(signal?.reason);
    signal?.addEventListener('abort', abort);
    try {
      await work();
    } finally {
      signal?.removeEventListener('abort', abort);
      signal?.throwIfAborted();
    }
  }

  get #established(): boolean {
    return this.#link.established;
  }

  get #over(): boolean {
    return this.ended || this.#failure !== null;
  }

  readonly #wantRead = (): Error => {
    this.#handshakeWanted = !this.#established;
    return new SSLWantReadError();
  };

  #observe(event: PumpEvent): void {
    if (event.type === 'data') this.#inbox.push(event.data);
    else if (event.type === 'closed' || event.type === 'truncated') this.#releaseIfSpent();
    else this.#link.observe(event);
    this.#waiters.wake();
    if (this.#inbox.full) this.#pump.pause();
  }

  #failWith(error: Error): unknown {
    this.#link.failed(error);
    this.#failure ??= translateSocketError(error);
    return this.#failure;
  }

  #finish(how: 'closed' | 'aborted'): void {
    if (this.ended) return;
    this.#handle = how;
    this.#inbox.clear();
    this.#link.end();
    this.#waiters.wake();
  }

  /** With both directions shut the transport has no use left, and whoever only pipes streams never calls `close`. */
  #releaseIfSpent(): void {
    const { receiving, sending } = this.#pump;
    if (sending.name === 'ended' && receiving.name !== 'open') this.#pump.close();
  }

  #handshakeDone(): true | undefined {
    if (this.#established && !this.ended) return true;
    if (this.#over) throw this.#failure ?? closedError();
    if (hasEnded(this.#pump.receiving)) throw new SSLEOFError();
    return undefined;
  }

  #closedBothWays(): true | undefined {
    const { receiving, sending } = this.#pump;
    if (this.#over) throw this.#failure ?? closedError();
    if (sending.name === 'ending' || sending.name === 'ended' || !isOwned(sending)) {
      throw new TypeError('cannot unwrap() after shutdown(), which ends the transport too');
    }
    if (this.buffered > 0) {
      throw new SSLError('the peer sent data that has not been read: read it, then call unwrap() again', {
        reason: 'APPLICATION_DATA_AFTER_CLOSE_NOTIFY',
      });
    }
    if (receiving.name === 'truncated') throw new SSLEOFError();
    if (sending.name === 'aborted') throw translateSocketError(sending.error);
    return (sending.name === 'notified' && receiving.name === 'closed') || undefined;
  }

  #take(limit: number, own = false): Uint8Array | undefined {
    if (limit === 0 && !this.ended) return EMPTY;
    const wasLow = this.#inbox.low;
    const taken = this.#inbox.take(limit, own);
    // In a microtask, because data may come from within `resume`, and that would overtake `taken`.
    if (!wasLow && this.#inbox.low) queueMicrotask(() => this.#pump.resume());
    return taken ?? (this.#atEnd() ? EMPTY : undefined);
  }

  #takeInto(target: Uint8Array): number | undefined {
    let count = 0;
    do {
      const chunk = this.#take(target.length - count);
      if (!chunk) return undefined;
      target.set(chunk, count);
      count += chunk.length;
    } while (count < target.length && this.buffered > 0);
    return count;
  }

  #atEnd(): boolean {
    this.assertOpen();
    const { receiving } = this.#pump;
    if (receiving.name === 'failed') throw this.#failWith(receiving.error);
    if (receiving.name === 'truncated' && !this.#suppressRaggedEofs && !this.#link.ignoresRaggedEof) {
      throw new SSLEOFError();
    }
    return receiving.name !== 'open';
  }

  /** Part of a write that timed out may have been sent, so nothing more can follow it. */
  #sending<T>(timeout: Timeout, result: T, send: (done: Done) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = new Timer();
      let pending = true;
      send((error) => {
        pending = false;
        timer.clear();
        if (error) reject(this.#failure ?? translateSocketError(error));
        else resolve(result);
        this.#waiters.wake();
      });
      if (pending) timer.set(timeout, () => this.#pump.abortWrites(timedOut('write', timeout)));
    });
  }
}
