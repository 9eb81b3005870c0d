/** What `unwrap()` gives for a transport that can't take bytes back: the same stream, starting with those bytes. */
import { copy } from '../wire/bytes.ts';
import { Queue } from './queue.ts';
import type { Address, Transport, TransportSink } from './transport.ts';

export class Relay implements Transport {
  readonly end?: Transport['end'];
  readonly #inner: Transport;
  readonly #held = new Queue<Uint8Array>();
  #ending: 'end' | Error | null;
  #sink: TransportSink | null = null;

  /** `inner` is paused, and what it still delivers comes to `receive` and `finish`. */
  constructor(inner: Transport, unread: Uint8Array, ending: 'end' | Error | null) {
    this.#inner = inner;
    this.#ending = ending;
    this.end = inner.end?.bind(inner);
    if (unread.length > 0) this.#held.push(unread);
  }

  get localAddress(): Address | null {
    return this.#inner.localAddress ?? null;
  }

  get remoteAddress(): Address | null {
    return this.#inner.remoteAddress ?? null;
  }

  start(sink: TransportSink): void {
    this.resume();
    for (let bytes = this.#held.shift(); bytes; bytes = this.#held.shift()) sink.data(bytes);
    this.#sink = sink;
    if (this.#ending) this.finish(this.#ending);
  }

  write(bytes: Uint8Array): unknown {
    return this.#inner.write(bytes);
  }

  close(): unknown {
    return this.#inner.close();
  }

  pause(): void {
    this.#inner.pause?.();
  }

  resume(): void {
    this.#inner.resume?.();
  }

  detach(unread: Uint8Array): this {
    this.#sink = null;
    if (unread.length > 0) this.#held.unshift(unread);
    return this;
  }

  receive(bytes: Uint8Array): void {
    if (this.#sink) this.#sink.data(bytes);
    else this.#held.push(copy(bytes));
  }

  finish(ending: 'end' | Error): void {
    this.#ending = ending;
    if (ending === 'end') this.#sink?.end();
    else this.#sink?.error(ending);
  }
}
