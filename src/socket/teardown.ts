/**
 * Closes a transport without hanging and without a reset. TCP answers input to a closed socket with a reset, which
 * destroys what the peer has yet to read: our last data, or the alert that says why we failed. A TLS 1.3 server sends
 * tickets unasked, so such input is the rule. Hence three steps, each with a deadline: send what is left, end our
 * direction, and discard input until the peer has finished too.
 */
import { TlsError } from '../wire/errors.ts';
import { CLOSE_STALL_SECONDS, LAST_WORDS_SECONDS, LINGER_SECONDS } from '../wire/limits.ts';
import { quietly, SocketError } from './errors.ts';
import type { Outbox } from './outbox.ts';
import { Timer } from './timer.ts';
import type { Transport } from './transport.ts';

export class Teardown {
  /** Resolves when the transport is closed, or has taken everything and only lingers. */
  readonly closed: Promise<void>;
  readonly #transport: Transport;
  readonly #outbox: Outbox;
  readonly #onRelease: () => void;
  readonly #timer = new Timer();
  #resolve = (): void => {};
  #step: 'sending' | 'ending' | 'lingering' | 'released' = 'sending';
  #stallSeconds = CLOSE_STALL_SECONDS;
  #alerting = false;
  #peerFinished = false;

  constructor(transport: Transport, outbox: Outbox, onRelease: () => void) {
    this.#transport = transport;
    this.#outbox = outbox;
    this.#onRelease = onRelease;
    this.closed = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  get released(): boolean {
    return this.#step === 'released';
  }

  /** The orderly way: pending writes, then close_notify. */
  notify(stallSeconds: number): void {
    this.#stallSeconds = stallSeconds;
    this.progress();
    this.#outbox.end((error) => {
      if (!error) this.#linger();
      else if (!this.#alerting) this.release(error);
    });
  }

  /** Sends the alert for `error`, if it has one. */
  fail(error: Error): void {
    this.#alerting = error instanceof TlsError && error.reason !== 'PEER_ALERT' && error.alert !== null;
    if (!this.#alerting) {
      this.release(error);
      return;
    }
    this.progress();
    this.#outbox.sendAlert(error, () => this.#linger());
  }

  /** The transport has taken more. */
  progress(): void {
    if (this.#step !== 'sending') return;
    this.#timer.set(this.#stallSeconds, () => {
      this.release(new SocketError('ETIMEDOUT', 'the socket was closed before the peer took this data'));
    });
  }

  /** The peer will send nothing more, so nothing can draw a reset. */
  peerFinished(): void {
    this.#peerFinished = true;
    if (this.#step === 'lingering') this.release();
  }

  /** Closes the transport now. Pending writes fail with `error`, or else as closed. */
  release(error?: Error): void {
    if (this.released) return;
    this.abandon(error);
    quietly(() => this.#transport.close());
  }

  /** Finishes with the transport, and leaves it open. */
  abandon(error?: Error): void {
    this.#step = 'released';
    this.#timer.clear();
    this.#onRelease();
    this.#outbox.stop(error);
    this.#resolve();
  }

  #linger(): void {
    if (this.#step !== 'sending') return;
    this.#step = 'ending';
    const release = (): void => this.release();
    this.#timer.set(LAST_WORDS_SECONDS, () => {
      this.#resolve();
      if (this.#alerting || this.#outbox.carriedData) this.#timer.set(LINGER_SECONDS, release);
      else release();
    });
    if (!this.#transport.end) {
      release();
      return;
    }
    quietly(() => this.#transport.end?.()).then(() => {
      if (this.released) return;
      this.#step = 'lingering';
      if (this.#peerFinished) release();
    });
  }
}
