/** Runs `connect`'s side of a connection: the handshake, then standard input to the server and its data to `output`. */
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { Connection, ConnectionInfo } from '../engine/index.ts';
import { DuplexTransport } from '../socket/node-stream.ts';
import { Pump, type PumpEvent } from '../socket/pump.ts';
import { decodeLatin1, latin1 } from '../wire/text.ts';
import { EXIT, Failure } from './failure.ts';
import { DataEscaper } from './terminal.ts';

export interface RelayOptions {
  /** `null` closes straight after the handshake. */
  readonly input: Readable | null;
  /** `null` discards the server's data. */
  readonly output: NodeJS.WriteStream | null;
  readonly crlf: boolean;
  /** Whether to leave closing to the server when the input ends. */
  readonly keepOpen: boolean;
  /** How long the server may stay silent after our close_notify. */
  readonly seconds: number;
  onHandshake(info: ConnectionInfo): void;
}

/** Resolves with whether data may have been cut short: the server sent some, and no close_notify. */
export function relay(socket: Socket, connection: Connection, options: RelayOptions): Promise<{ truncated: boolean }> {
  return new Promise((resolve, reject) => new Relay(socket, options, resolve, reject).start(connection));
}

class Relay {
  readonly #pump: Pump;
  readonly #options: RelayOptions;
  readonly #resolve: (outcome: { truncated: boolean }) => void;
  readonly #reject: (error: unknown) => void;
  readonly #escaper: DataEscaper | null;
  #silence: NodeJS.Timeout | undefined;
  #started = false;
  #sent = false;
  #received = false;
  #inputEnded = false;
  #blocked = false;
  #afterReturn = false;

  constructor(
    socket: Socket,
    options: RelayOptions,
    resolve: (outcome: { truncated: boolean }) => void,
    reject: (error: unknown) => void,
  ) {
    this.#options = options;
    this.#resolve = resolve;
    this.#reject = reject;
    this.#escaper = options.output?.isTTY ? new DataEscaper() : null;
    this.#pump = new Pump(new DuplexTransport(socket), {
      event: (event) => this.#handle(event),
      error: (error) => this.#fail(error),
    });
  }

  start(connection: Connection): void {
    this.#pump.start(connection, null);
  }

  #handle(event: PumpEvent): void {
    if (event.type === 'handshake' && !this.#started) {
      this.#started = true;
      this.#options.onHandshake(event.info);
      this.#send().catch((error) => this.#fail(error));
    } else if (event.type === 'data') {
      this.#show(event.data);
    } else if (event.type === 'closed' || event.type === 'truncated') {
      this.#finish(event.type === 'truncated' && this.#received);
    }
  }

  async #send(): Promise<void> {
    // The pump is still in the middle of the handshake's last event.
    await Promise.resolve();
    for await (const chunk of this.#options.input ?? []) {
      this.#sent = true;
      const bytes = this.#options.crlf ? this.#withCrlf(chunk) : chunk;
      // If a write fails, the reading side learns why.
      if (await new Promise((done) => this.#pump.write(bytes, done))) return;
    }
    if (this.#options.keepOpen) return;
    this.#inputEnded = true;
    this.#pump.end(() => {});
    this.#silence = setTimeout(() => this.#giveUp(), 1000 * this.#options.seconds).unref();
  }

  #withCrlf(chunk: Uint8Array): Uint8Array {
    const text = decodeLatin1(chunk);
    const converted = text.replace(/\r?\n/g, (end, at) => (at === 0 && this.#afterReturn ? end : '\r\n'));
    this.#afterReturn = text.endsWith('\r');
    return latin1(converted);
  }

  #show(data: Uint8Array): void {
    const { output } = this.#options;
    if (!output) return;
    this.#received = true;
    this.#silence?.refresh();
    if (output.write(this.#escaper?.escape(data) ?? data) || this.#blocked) return;
    this.#blocked = true;
    this.#pump.pause();
    output.once('drain', () => {
      this.#blocked = false;
      this.#silence?.refresh();
      this.#pump.resume();
    });
  }

  /** If nothing was asked of the server, the handshake was all there was to do. */
  #giveUp(): void {
    if (this.#blocked) return;
    const message = `the server sent nothing for ${this.#options.seconds} s, and did not close the connection`;
    if (this.#sent) this.#fail(new Failure(EXIT.network, 'ETIMEDOUT', message, '--timeout SECONDS waits longer'));
    else this.#finish(this.#received);
  }

  #finish(truncated: boolean): void {
    this.#stop();
    this.#resolve({ truncated });
    this.#pump.close();
  }

  #fail(error: unknown): void {
    // Many servers answer a client that closes at once with a reset.
    const isReset = ['ECONNRESET', 'EPIPE'].includes((error as NodeJS.ErrnoException).code ?? '');
    if (isReset && this.#inputEnded && !this.#sent) this.#resolve({ truncated: this.#received });
    else this.#reject(error);
    this.#stop();
    this.#pump.destroy();
  }

  #stop(): void {
    clearTimeout(this.#silence);
    const rest = this.#escaper?.escape();
    if (rest) this.#options.output?.write(rest);
    this.#options.input?.destroy();
  }
}
