/**
 * The sending half of the pump. Writes wait here as the caller's own plaintext, and are encrypted a batch at a time,
 * only when the transport has taken the batch before. A write is done once the transport has taken all of it, so
 * whatever is still here when the connection ends is reported as failed, never dropped in silence.
 */
import type { Connection } from '../engine/index.ts';
import { concatAll, EMPTY } from '../wire/bytes.ts';
import { MAX_UNSENT_REPLIES, MAX_WRITE_BATCH } from '../wire/limits.ts';
import { asError, closedError, SocketError } from './errors.ts';
import { Queue } from './queue.ts';
import type { Transport } from './transport.ts';

/** Called exactly once, perhaps before the call that took it returns. */
export type Done = (error?: Error) => void;

interface Write {
  /** What is left to encrypt; `null` stands for close_notify. */
  data: Uint8Array | null;
  /** Whether it may go before the handshake ends. */
  readonly early: boolean;
  readonly done: Done;
}

export interface OutboxListener {
  /** The transport has taken a batch that it was slow to take. */
  progress(): void;
  /** The transport has refused a write. The writes stay pending until `abort`. */
  refused(error: Error): void;
}

export class Outbox {
  readonly #transport: Transport;
  readonly #listener: OutboxListener;
  readonly #queued = new Queue<Write>();
  /** Writes whose last byte is in the batch that the transport has now. */
  readonly #sending = new Queue<Write>();
  /** What the connection produced by itself while the transport was busy. */
  readonly #replies = new Queue<Uint8Array>();
  #replyBytes = 0;
  #connection: Connection | null = null;
  #busy = false;
  #flushing = false;
  #ended = false;
  /** close_notify or an alert has been produced, so the connection will never be writable again. */
  #finished = false;
  #stopped = false;
  #error: Error | null = null;
  /** Whether anything was written that the peer would miss. */
  carriedData = false;

  constructor(transport: Transport, listener: OutboxListener) {
    this.#transport = transport;
    this.#listener = listener;
  }

  /** Why nothing more can be written, if that is so. */
  get error(): Error | null {
    return this.#failure ?? (this.#ended ? new SocketError('EPIPE', 'the socket is shut down for writing') : null);
  }

  /** Most connections close with nobody left to tell, and an error's stack is dear, so this one is made on demand. */
  get #failure(): Error | null {
    if (this.#stopped) this.#error ??= closedError();
    return this.#error;
  }

  get hasQueuedWrites(): boolean {
    return this.#queued.first !== undefined;
  }

  /** Whether the transport has taken everything so far. */
  get idle(): boolean {
    return !this.#busy && !this.hasQueuedWrites;
  }

  get overflowing(): boolean {
    return this.#replyBytes > MAX_UNSENT_REPLIES;
  }

  start(connection: Connection): void {
    this.#connection = connection;
  }

  write(data: Uint8Array, early: boolean, done: Done): void {
    const { error } = this;
    if (error) {
      done(error);
      return;
    }
    this.carriedData = true;
    this.#queued.push({ data, early, done });
    this.flush();
  }

  /** Sends close_notify after the writes so far. It may be called again, to wait for the same thing. */
  end(done: Done): void {
    if (this.#failure) {
      done(this.#failure);
      return;
    }
    this.#queued.push({ data: null, early: false, done });
    this.#ended = true;
    this.flush();
  }

  /** Fails every write, pending or to come. No close_notify follows: the peer must not take a part for the whole. */
  abort(error: Error): void {
    this.#error = this.#failure ?? error;
    for (const { done } of [...this.#sending.drain(), ...this.#queued.drain()]) done(this.#error);
  }

  /** Fails every write, and is done when the transport has taken the alert that the connection has left. */
  sendAlert(error: Error, done: Done): void {
    this.abort(error);
    this.#finished = true;
    this.#queued.push({ data: EMPTY, early: false, done });
    this.flush();
  }

  flush(): void {
    const connection = this.#connection;
    if (!connection || this.#flushing) return;
    this.#flushing = true;
    try {
      while (!this.#busy) {
        for (let write = this.#sending.shift(); write; write = this.#sending.shift()) write.done();
        this.#encryptBatch(connection);
        const output = this.#takeOutput(connection);
        if (output) this.#send(output);
        else if (!this.#sending.first) return;
      }
      this.#keep(connection.takeOutput());
    } finally {
      this.#flushing = false;
    }
  }

  /** Lets go of the transport: nothing more is written to it. Writes fail with `error`, or else as closed. */
  stop(error?: Error): void {
    this.#connection = null;
    this.#busy = true;
    this.#replies.drain();
    if (error || this.#sending.first || this.hasQueuedWrites) this.abort(error ?? closedError());
    this.#stopped = true;
  }

  #encryptBatch(connection: Connection): void {
    let room = MAX_WRITE_BATCH;
    for (let write = this.#queued.first; write && room > 0; write = this.#queued.first) {
      const early = write.early && connection.earlyWritable;
      if (!early && !connection.writable && !this.#finished) return;
      if (write.data === null) {
        connection.close();
        this.#finished = true;
      } else {
        const part = write.data.length > room ? write.data.subarray(0, room) : write.data;
        try {
          if (early) connection.writeEarly(part);
          else if (part.length > 0) connection.write(part);
        } catch (error) {
          this.abort(asError(error));
          return;
        }
        room -= part.length;
        if (part !== write.data) {
          write.data = write.data.subarray(part.length);
          return;
        }
      }
      this.#queued.shift();
      this.#sending.push(write);
    }
  }

  #takeOutput(connection: Connection): Uint8Array | null {
    if (this.#replyBytes === 0) return connection.takeOutput();
    this.#keep(connection.takeOutput());
    this.#replyBytes = 0;
    return concatAll(this.#replies.drain());
  }

  #keep(output: Uint8Array | null): void {
    if (!output) return;
    this.#replies.push(output);
    this.#replyBytes += output.length;
  }

  #send(bytes: Uint8Array): void {
    try {
      const taken = this.#transport.write(bytes) as PromiseLike<unknown> | undefined;
      if (typeof taken?.then !== 'function') return;
      this.#busy = true;
      taken.then(
        () => this.#taken(),
        (error) => this.#refused(error),
      );
    } catch (error) {
      this.#refused(error);
    }
  }

  #taken(): void {
    if (!this.#connection) return;
    this.#busy = false;
    this.flush();
    this.#listener.progress();
  }

  #refused(error: unknown): void {
    if (!this.#connection) return;
    this.#busy = true;
    this.#listener.refused(asError(error));
  }
}
