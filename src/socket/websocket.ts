/**
 * A WebSocket as a transport: its binary messages are the stream. The standard one can't be paused and doesn't say
 * when it has room; that of the `ws` package does both. Neither can be half-closed.
 */

import { MAX_WRITE_BATCH } from '../wire/limits.ts';
import { SocketError } from './errors.ts';
import type { Transport, TransportSink } from './transport.ts';

/** A standard `WebSocket`, or one of the `ws` package. */
export interface WebSocketLike {
  binaryType: string;
  readonly readyState: number;
  readonly bufferedAmount?: number;
  send(data: Uint8Array<ArrayBuffer>): void;
  close(): void;
  addEventListener(type: 'open' | 'message' | 'error' | 'close', listener: (event: object) => void): void;
  removeEventListener(type: 'open' | 'message' | 'error' | 'close', listener: (event: object) => void): void;
}

interface WsPackage {
  send(data: Uint8Array, sent: (error?: Error | null) => void): void;
  emit(type: 'message', data: unknown, isBinary: boolean): void;
  pause(): void;
  resume(): void;
}

const CONNECTING = 0;
const OPEN = 1;
const POLL_MS = 4;

export class WebSocketTransport implements Transport {
  readonly #socket: WebSocketLike;
  readonly #ws: WsPackage | null;
  readonly #binaryType: string;
  #sink: TransportSink | null = null;
  #opened: (() => void) | null = null;

  constructor(socket: WebSocketLike) {
    this.#socket = socket;
    this.#ws = 'emit' in socket && 'pause' in socket ? (socket as unknown as WsPackage) : null;
    this.#binaryType = socket.binaryType;
  }

  start(sink: TransportSink): void {
    this.#sink = sink;
    this.#socket.binaryType = this.#ws ? 'nodebuffer' : 'arraybuffer';
    this.#listen('addEventListener');
    if (this.#socket.readyState > OPEN) sink.error(closed());
    else this.resume();
  }

  write(bytes: Uint8Array): Promise<void> | undefined {
    const socket = this.#socket;
    if (socket.readyState === CONNECTING) {
      return new Promise<void>((resolve) => {
        this.#opened = resolve;
      }).then(() => this.write(bytes));
    }
    if (socket.readyState !== OPEN) throw closed();
    const ws = this.#ws;
    if (ws) return new Promise((resolve, reject) => ws.send(bytes, (error) => (error ? reject(error) : resolve())));
    socket.send(bytes as Uint8Array<ArrayBuffer>);
    return this.#congested ? this.#untilRoom() : undefined;
  }

  pause(): void {
    this.#ws?.pause();
  }

  resume(): void {
    if (this.#socket.readyState !== CONNECTING) this.#ws?.resume();
  }

  close(): void {
    this.#sink = null;
    // A paused socket would never see the answer to its close frame.
    this.resume();
    this.#socket.close();
  }

  /** `unread` becomes a message of its own: in a later task, or ahead of the next event if that comes first. */
  detach(unread: Uint8Array): WebSocketLike {
    const socket = this.#socket;
    this.#sink = null;
    this.#listen('removeEventListener');
    socket.binaryType = this.#binaryType;
    if (unread.length > 0) {
      const replay = (): void => {
        clearTimeout(timer);
        socket.removeEventListener('message', replay);
        socket.removeEventListener('close', replay);
        const data = asMessage(unread as Uint8Array<ArrayBuffer>, socket.binaryType);
        if (this.#ws) this.#ws.emit('message', data, true);
        else (socket as unknown as EventTarget).dispatchEvent(new MessageEvent('message', { data }));
      };
      const timer = setTimeout(replay, 0);
      socket.addEventListener('message', replay);
      socket.addEventListener('close', replay);
    }
    this.resume();
    return socket;
  }

  get #congested(): boolean {
    return (this.#socket.bufferedAmount ?? 0) > 8 * MAX_WRITE_BATCH;
  }

  async #untilRoom(): Promise<void> {
    while (this.#congested) {
      if (this.#socket.readyState !== OPEN) throw closed();
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  #listen(method: 'addEventListener' | 'removeEventListener'): void {
    this.#socket[method]('open', this.#onOpen);
    this.#socket[method]('message', this.#onMessage);
    this.#socket[method]('error', this.#onError);
    this.#socket[method]('close', this.#onClose);
  }

  readonly #onOpen = (): void => this.#opened?.();

  readonly #onMessage = ({ data }: { data?: unknown }): void => {
    if (typeof data === 'string') this.#sink?.error(new TypeError('the WebSocket gave text where TLS needs bytes'));
    else this.#sink?.data(ArrayBuffer.isView(data) ? (data as Uint8Array) : new Uint8Array(data as ArrayBuffer));
  };

  readonly #onError = ({ error }: { error?: unknown }): void => {
    this.#sink?.error(error ?? new SocketError('ECONNRESET', 'the WebSocket failed'));
  };

  readonly #onClose = (): void => {
    this.#sink?.end();
    this.#opened?.();
  };
}

const closed = (): SocketError => new SocketError('EPIPE', 'the WebSocket is closed');

/** `bytes`, which fill their buffer, in the form that `binaryType` asks for. */
function asMessage(bytes: Uint8Array<ArrayBuffer>, binaryType: string): unknown {
  if (binaryType === 'blob') return new Blob([bytes]);
  if (binaryType === 'nodebuffer') return globalThis.Buffer.from(bytes.buffer);
  return binaryType === 'fragments' ? [globalThis.Buffer.from(bytes.buffer)] : bytes.buffer;
}
