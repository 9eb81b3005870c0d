/** Opens connections, and keeps the idle ones and the sessions, by origin. */
import { quietly } from '../socket/errors.ts';
import { connect } from '../ssl/connect/connect.ts';
import type { SSLSession } from '../ssl/connection/session.ts';
import type { SSLContext } from '../ssl/context/context.ts';
import { create_default_context } from '../ssl/context/default-context.ts';
import { within } from '../tcp/abort.ts';
import { addressOf } from '../tcp/address.ts';
import { type Dial, onWorkers, openStream } from '../tcp/dial.ts';
import { Hold, idleTimer } from '../tcp/hold.ts';
import { PlainSocket } from '../tcp/plain-socket.ts';
import { escapeText } from '../wire/escape.ts';
import {
  HANDSHAKE_TIMEOUT_SECONDS,
  MAX_BUFFERED_PLAINTEXT,
  MAX_FETCH_SESSIONS,
  MAX_IDLE_CONNECTIONS,
} from '../wire/limits.ts';
import { LruCache } from '../wire/lru.ts';

/** A connection, with or without TLS. */
interface Line {
  /** No bytes at an orderly end. */
  read(): Promise<Uint8Array>;
  write(bytes: Uint8Array): Promise<unknown>;
  /** With close_notify. */
  close(): void;
  /** At once, even during a write. */
  drop(): void;
  /** Called when a response begins, by when a TLS 1.3 server has sent its tickets. */
  answered(): void;
  readonly hold: Hold;
}

/** A connection, for the length of one request. */
export interface Lease extends Line {
  /** Whether it will be closed in any case. */
  readonly last: boolean;
  /** Gives it back, to be kept for that long. */
  keep(seconds: number): void;
}

interface Idle {
  readonly line: Line;
  /** The read that watches for the server's close. It becomes the first read of the next response. */
  readonly watch: Promise<Uint8Array>;
  readonly expiry: number;
  readonly stopTimer: () => void;
}

export class Pool {
  #context: SSLContext | null;
  readonly #dial: Dial;
  readonly #idle = new Map<string, Idle[]>();
  readonly #sessions = new LruCache<string, SSLSession>(MAX_FETCH_SESSIONS);
  /** Counts the calls to `close`, so that a connection which was busy then isn't kept afterwards. */
  #generation = 0;

  constructor(context: SSLContext | null, dial: Dial) {
    this.#context = context;
    this.#dial = dial;
  }

  /** The newest idle connection, which is the least likely to be stale. */
  takeIdle({ origin }: URL): Lease | null {
    for (const idle of [...(this.#idle.get(origin) ?? [])].reverse()) {
      this.#forget(origin, idle);
      // Timers stand still while a process is frozen.
      if (Date.now() < idle.expiry) return this.#lease(origin, idle.line, idle.watch);
      idle.line.close();
    }
    return null;
  }

  async open(url: URL, signal: AbortSignal | undefined): Promise<Lease> {
    const line = await (url.protocol === 'https:' ? this.#openSecure(url, signal) : this.#openPlain(url, signal));
    return this.#lease(url.origin, line);
  }

  close(): void {
    this.#generation++;
    for (const [origin, list] of [...this.#idle]) for (const idle of list) this.#retire(origin, idle);
  }

  async #openSecure(url: URL, signal: AbortSignal | undefined): Promise<Line> {
    this.#context ??= create_default_context();
    const hold = new Hold();
    const socket = await connect(addressOf(url, 443), {
      context: this.#context,
      dial: hold.around(this.#dial),
      session: this.#sessions.get(url.origin),
      // Anybody on the path can close TCP, so only close_notify may end a body that has no length (RFC 9112 §9.8).
      suppress_ragged_eofs: false,
      signal,
    });
    const protocol = socket.selected_alpn_protocol();
    if (protocol !== null && !protocol.startsWith('http/1.')) {
      socket.close();
      throw new Error(
        `the server chose '${escapeText(protocol)}', and we speak HTTP/1.1: leave it out of set_alpn_protocols()`,
      );
    }
    return {
      read: () => socket.read(MAX_BUFFERED_PLAINTEXT),
      write: (bytes) => socket.write(bytes),
      close: () => void socket.close(),
      drop: () => void quietly(() => socket.writable.abort()),
      answered: () => {
        if (socket.session) this.#sessions.set(url.origin, socket.session);
      },
      hold,
    };
  }

  async #openPlain(url: URL, signal: AbortSignal | undefined): Promise<Line> {
    const hold = new Hold();
    const dialling = (step: AbortSignal): Promise<unknown> =>
      openStream(hold.around(this.#dial), addressOf(url, 80), step);
    const socket = new PlainSocket(await within(HANDSHAKE_TIMEOUT_SECONDS, 'connection', signal, dialling));
    const close = (): void => socket.close();
    return {
      read: () => socket.read(),
      write: (bytes) => socket.write(bytes),
      close,
      drop: close,
      answered: () => {},
      hold,
    };
  }

  #lease(origin: string, line: Line, watch?: Promise<Uint8Array>): Lease {
    const generation = this.#generation;
    const begun = watch ? [watch] : [];
    const last = onWorkers();
    return {
      ...line,
      last,
      read: () => begun.pop() ?? line.read(),
      keep: (seconds) =>
        last || seconds <= 0 || generation !== this.#generation ? line.close() : this.#keep(origin, line, seconds),
    };
  }

  #keep(origin: string, line: Line, seconds: number): void {
    const retire = (): void => this.#retire(origin, idle);
    const idle: Idle = {
      line,
      watch: line.read(),
      expiry: Date.now() + 1000 * seconds,
      stopTimer: idleTimer(seconds, retire),
    };
    // Whatever an idle connection gives, be it a close or a 408, is no answer to the next request.
    idle.watch.then(retire, retire);
    const list = [...(this.#idle.get(origin) ?? []), idle];
    this.#idle.set(origin, list);
    if (list.length > MAX_IDLE_CONNECTIONS) this.#retire(origin, list[0] as Idle);
  }

  #retire(origin: string, idle: Idle): void {
    if (this.#forget(origin, idle)) idle.line.close();
  }

  /** Whether it was still idle. */
  #forget(origin: string, idle: Idle): boolean {
    const list = this.#idle.get(origin) ?? [];
    const rest = list.filter((other) => other !== idle);
    if (rest.length > 0) this.#idle.set(origin, rest);
    else this.#idle.delete(origin);
    idle.stopTimer();
    return rest.length < list.length;
  }
}
