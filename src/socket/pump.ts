/**
 * Joins a transport to a connection, for both faces. Input is decrypted as it arrives and handed to the listener in
 * the same call, with no copy, promise or timer on the way. outbox.ts is the sending half and teardown.ts the closing.
 *
 * The listener hears of everything that was received before it hears of a failure. A throw or a rejection from the
 * transport becomes that failure.
 */
import type { Connection, ConnectionEvent } from '../engine/index.ts';
import { concatAll, copy } from '../wire/bytes.ts';
import {
  CLOSE_STALL_SECONDS,
  HANDSHAKE_TIMEOUT_SECONDS,
  LAST_WORDS_SECONDS,
  MAX_INPUT_WHILE_PAUSED,
} from '../wire/limits.ts';
import { asError, quietly, SocketError } from './errors.ts';
import { type Done, Outbox } from './outbox.ts';
import { Queue } from './queue.ts';
import { Relay } from './relay.ts';
import { Teardown } from './teardown.ts';
import { Timer } from './timer.ts';
import type { Transport } from './transport.ts';

export type PumpEvent = Exclude<ConnectionEvent, { type: 'waiting' }>;

export interface PumpListener {
  /** `'closed'` or `'truncated'` is the last; writing goes on after either. */
  event(event: PumpEvent): void;
  /** The connection has failed, and the pump closes the transport by itself. Never after `close`, `destroy` or `detach`. */
  error(error: Error): void;
  /** The transport has caught up with the writes. */
  drain?(): void;
}

export class Pump {
  readonly transport: Transport;
  readonly #listener: PumpListener;
  readonly #outbox: Outbox;
  readonly #handshakeTimer = new Timer();
  readonly #refusalTimer = new Timer();
  /** Input that the connection can't take now: before `start`, during a callback, or after close_notify. */
  readonly #held = new Queue<Uint8Array>();
  #connection: Connection | null = null;
  #handshakeSeconds: number | null = null;
  /** How the transport's input ended. It takes effect after what is held. */
  #inputEnd: 'end' | Error | null = null;
  #reading: 'ready' | 'running' | 'waiting' | 'finished' = 'ready';
  #readerPaused = false;
  #transportPaused = false;
  #bytesWhilePaused = 0;
  /** Set once the listener is to hear no more. */
  #teardown: Teardown | null = null;
  #relay: Relay | null = null;
  #detached = false;

  /** Takes the transport over at once, and holds what it delivers until `start`. */
  constructor(transport: Transport, listener: PumpListener) {
    this.transport = transport;
    this.#listener = listener;
    this.#outbox = new Outbox(transport, {
      progress: () => this.#progress(),
      refused: (error) => this.#refused(error),
    });
    this.#control(() =>
      transport.start({
        data: (bytes) => this.#receive(bytes),
        end: () => this.#endInput('end'),
        error: (error) => this.#endInput(asError(error)),
      }),
    );
  }

  /** Whether a write would be taken at once. */
  get hasRoom(): boolean {
    return this.#outbox.idle && this.#connection?.writable === true;
  }

  /** Why nothing more can be written, if that is so. */
  get writeError(): Error | null {
    return this.#outbox.error;
  }

  /** Runs the handshake, which fails with ETIMEDOUT after `handshakeSeconds` (`null`: never). */
  start(connection: Connection, handshakeSeconds: number | null = HANDSHAKE_TIMEOUT_SECONDS): void {
    if (this.#teardown) return;
    this.#connection = connection;
    this.#handshakeSeconds = handshakeSeconds;
    this.#outbox.start(connection);
    this.#limitHandshake();
    this.#run();
  }

  /** Writes keep their order, and wait for the handshake. `data` is borrowed until `done`. */
  write(data: Uint8Array, done: Done): void {
    this.#outbox.write(data, false, done);
  }

  /** The same, but a server that has accepted early data sends it without waiting for the handshake to end. */
  writeEarly(data: Uint8Array, done: Done): void {
    this.#outbox.write(data, true, done);
  }

  /** Sends what a direct call on the connection (`updateKeys`, say) has produced. */
  flush(): void {
    this.#outbox.flush();
  }

  /** Fails all writes, pending and to come. Reading goes on. */
  abortWrites(error: Error): void {
    this.#outbox.abort(error);
  }

  /** Backpressure. Records that have already arrived are still delivered. */
  pause(): void {
    this.#readerPaused = true;
    this.#regulate();
  }

  resume(): void {
    this.#readerPaused = false;
    this.#regulate();
  }

  /** Sends close_notify after the pending writes, and leaves the transport open. */
  sendCloseNotify(done: Done): void {
    this.#outbox.end(done);
  }

  /** Half-close: close_notify after the pending writes, then the transport's own end. Reading goes on. */
  end(done: Done): void {
    this.#outbox.end((error) => {
      if (!error) quietly(() => this.transport.end?.());
      done(error);
    });
  }

  /** Sends the pending writes and close_notify, then closes the transport. It never rejects and never hangs. */
  close(stallSeconds: number = CLOSE_STALL_SECONDS): Promise<void> {
    if (this.#teardown) return this.#teardown.closed;
    const teardown = this.#beginTeardown();
    if (this.#connection?.info || (this.#connection && this.#outbox.hasQueuedWrites)) teardown.notify(stallSeconds);
    else teardown.release();
    this.#regulate();
    return teardown.closed;
  }

  /** Closes the transport now, with no close_notify. After a failure, it lets the alert reach the peer first. */
  destroy(error?: Error): void {
    if (this.#teardown) return;
    this.#beginTeardown().release(error);
  }

  /** Gives the transport's socket back, open, once close_notify has gone both ways. */
  detach(): unknown {
    const unread = concatAll(this.#held.drain());
    this.#detached = true;
    this.#beginTeardown().abandon();
    if (this.transport.detach) return this.transport.detach(unread);
    this.#relay = new Relay(this.transport, unread, this.#inputEnd);
    return this.#relay;
  }

  #receive(bytes: Uint8Array): void {
    if (this.#detached) {
      this.#relay?.receive(bytes);
      return;
    }
    if (this.#inputEnd || bytes.length === 0 || (this.#teardown && this.#reading === 'finished')) return;
    if (this.#transportPaused) this.#bytesWhilePaused += bytes.length;
    if (this.#bytesWhilePaused > MAX_INPUT_WHILE_PAUSED) {
      this.#fail(new SocketError('ENOBUFS', "the peer sends faster than we read, and this transport can't be paused"));
    } else if (this.#connection && this.#reading === 'ready') {
      this.#run(bytes);
    } else {
      this.#held.push(copy(bytes));
      this.#regulate();
    }
  }

  #endInput(how: 'end' | Error): void {
    if (this.#detached) {
      this.#relay?.finish(how);
      return;
    }
    if (how !== 'end' && this.#reading === 'finished') this.#fail(how);
    this.#inputEnd ??= how;
    this.#teardown?.peerFinished();
    this.#run();
  }

  /** Turns all the input there is into events, then sends the connection's answer in one write. */
  #run(input?: Uint8Array): void {
    const connection = this.#connection;
    if (!connection || this.#reading !== 'ready') return;
    if (input) connection.receive(input);
    this.#reading = 'running';
    try {
      for (let event = this.#next(connection); event; event = this.#next(connection)) this.#dispatch(connection, event);
    } finally {
      if (this.#reading === 'running') this.#reading = 'ready';
    }
    this.#outbox.flush();
    this.#regulate();
  }

  #next(connection: Connection): ConnectionEvent | null {
    try {
      while (this.#reading === 'running') {
        const event = connection.nextEvent();
        if (event) return event;
        const bytes = this.#held.shift();
        if (bytes) connection.receive(bytes);
        else if (this.#inputEnd === null) break;
        else if (this.#inputEnd !== 'end') throw this.#inputEnd;
        else {
          connection.receiveEnd();
          return connection.nextEvent();
        }
      }
    } catch (error) {
      this.#fail(asError(error));
    }
    return null;
  }

  #dispatch(connection: Connection, event: ConnectionEvent): void {
    if (event.type === 'waiting') {
      this.#wait(connection, event.until);
      return;
    }
    if (event.type === 'handshake') this.#handshakeTimer.clear();
    if (event.type === 'closed' || event.type === 'truncated') this.#finishReading(connection);
    if (!this.#teardown) this.#listener.event(event);
  }

  #wait(connection: Connection, until: Promise<void>): void {
    this.#reading = 'waiting';
    // A callback that runs after the handshake gets as long as a handshake does.
    const established = connection.info !== null;
    if (established) this.#limitHandshake();
    until.then(() => {
      if (this.#reading !== 'waiting') return;
      if (established) this.#handshakeTimer.clear();
      this.#reading = 'ready';
      this.#run();
    });
  }

  /** What follows close_notify isn't ours: it is kept for `detach`. */
  #finishReading(connection: Connection): void {
    this.#reading = 'finished';
    this.#teardown?.peerFinished();
    this.#regulate();
    const unread = concatAll([connection.takeUnusedInput(), ...this.#held.drain()]);
    if (unread.length > 0 && !this.#teardown && !this.transport.unread?.(unread)) this.#held.push(unread);
  }

  #regulate(): void {
    const blocked = this.#connection ? this.#reading === 'finished' || this.#reading === 'waiting' : !!this.#held.first;
    const pause = !this.#teardown && (blocked || this.#readerPaused || this.#outbox.overflowing);
    if (pause === this.#transportPaused || this.#detached || this.#teardown?.released) return;
    this.#transportPaused = pause;
    this.#bytesWhilePaused = 0;
    this.#control(() => (pause ? this.transport.pause?.() : this.transport.resume?.()));
  }

  #control(call: () => void): void {
    try {
      call();
    } catch (error) {
      this.#endInput(asError(error));
    }
  }

  #progress(): void {
    this.#teardown?.progress();
    this.#regulate();
    if (!this.#teardown && this.#outbox.idle) this.#listener.drain?.();
  }

  /** A peer that hangs up has often said why, so the reading side gets a moment to find the alert. */
  #refused(error: Error): void {
    if (this.#teardown) {
      this.#teardown.release(error);
      return;
    }
    this.#refusalTimer.set(LAST_WORDS_SECONDS, () => {
      if (!this.#connection?.info) this.#fail(error);
      this.#outbox.stop(error);
      if (!this.#teardown) this.#listener.drain?.();
    });
  }

  #limitHandshake(): void {
    const seconds = this.#handshakeSeconds;
    this.#handshakeTimer.set(seconds, () => {
      this.#fail(new SocketError('ETIMEDOUT', `the TLS handshake timed out after ${seconds} s`));
    });
  }

  #fail(error: Error): void {
    const closing = this.#teardown !== null;
    const teardown = this.#teardown ?? this.#beginTeardown();
    this.#reading = 'finished';
    this.#held.drain();
    teardown.fail(error);
    this.#regulate();
    if (!closing) this.#listener.error(error);
  }

  #beginTeardown(): Teardown {
    this.#teardown = new Teardown(this.transport, this.#outbox, () => {
      this.#reading = 'finished';
      this.#held.drain();
      this.#handshakeTimer.clear();
      this.#refusalTimer.clear();
    });
    if (this.#inputEnd || this.#reading === 'finished') this.#teardown.peerFinished();
    return this.#teardown;
  }
}
