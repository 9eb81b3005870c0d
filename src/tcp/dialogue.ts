/** A short exchange in the clear, after which the stream is somebody else's: a STARTTLS opening, or a proxy's. */
import { quietly } from '../socket/errors.ts';
import type { Transport } from '../socket/transport.ts';
import { concatAll } from '../wire/bytes.ts';
import { escapeText } from '../wire/escape.ts';
import { MAX_STARTTLS_BYTES } from '../wire/limits.ts';
import { decodeLatin1, latin1 } from '../wire/text.ts';
import { abortable } from './abort.ts';
import { PlainSocket } from './plain-socket.ts';

export interface DialogueOptions {
  readonly signal: AbortSignal;
  /** Makes the error for a peer that did `what`, such as 'closed the connection'. `cause` is the transport's failure. */
  fault(what: string, cause?: unknown): Error;
  /** Hears each line or message, for a trace. */
  observe?(direction: 'sent' | 'received', length: number, text: string): void;
}

const LINE_FEED = 10;
const QUOTED_LENGTH = 200;

/** A peer's words, fit for a message. */
export function quote(text: string): string {
  return escapeText(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}...` : text);
}

/** Runs `script` on `sock`, and gives the rest of the stream. If the script fails or is aborted, `sock` is closed. */
export async function converse(
  sock: unknown,
  options: DialogueOptions,
  script: (dialogue: Dialogue) => Promise<void>,
): Promise<Transport> {
  const socket = new PlainSocket(sock);
  try {
    await abortable(script(new Dialogue(socket, options)), options.signal);
    return socket.handOver();
  } catch (error) {
    socket.close();
    throw error;
  }
}

export class Dialogue {
  readonly #socket: PlainSocket;
  readonly #options: DialogueOptions;
  #budget = MAX_STARTTLS_BYTES;

  constructor(socket: PlainSocket, options: DialogueOptions) {
    this.#socket = socket;
    this.#options = options;
  }

  get localHost(): string | undefined {
    return this.#socket.transport.localAddress?.[0];
  }

  /** How many bytes have arrived beyond those that were asked for. */
  get surplus(): number {
    return this.#socket.pending;
  }

  /** The error for a peer that did `what`. */
  fault(what: string): Error {
    return this.#options.fault(what);
  }

  /** Text goes as one byte for each character. A trace shows `shown`. */
  async send(message: string | Uint8Array, shown = String(message).trimEnd()): Promise<void> {
    this.#options.observe?.('sent', message.length, shown);
    // If it fails, the next read learns why, and first gives what the peer said before it hung up.
    await quietly(() => this.#socket.write(typeof message === 'string' ? latin1(message) : message));
  }

  /** The next line, without its ending. */
  async line(): Promise<string> {
    let line = '';
    while (!line.endsWith('\n'))
      line += decodeLatin1(await this.#take((bytes) => bytes.indexOf(LINE_FEED) + 1 || Infinity));
    const text = line.replace(/\r?\n$/, '');
    this.heard(line.length, text);
    return text;
  }

  /** Exactly `count` bytes. A trace shows them only if the caller says what it has `heard`. */
  async bytes(count: number): Promise<Uint8Array> {
    if (count > this.#budget) throw this.#tooLong();
    const parts = [];
    for (let missing = count; missing > 0; ) {
      const part = await this.#take(() => missing);
      parts.push(part);
      missing -= part.length;
    }
    return concatAll(parts);
  }

  heard(length: number, shown: string): void {
    this.#options.observe?.('received', length, shown);
  }

  /** Of the next chunk, as many bytes as are `wanted`. */
  async #take(wanted: (chunk: Uint8Array) => number): Promise<Uint8Array> {
    const chunk = await this.#socket.read().catch((error: Error) => {
      throw this.#options.fault('was cut off', error);
    });
    if (chunk.length === 0) throw this.fault('closed the connection before TLS began');
    const taken = chunk.subarray(0, wanted(chunk));
    this.#socket.unread(chunk.subarray(taken.length));
    this.#budget -= taken.length;
    if (this.#budget < 0) throw this.#tooLong();
    return taken;
  }

  #tooLong(): Error {
    return this.fault(`sent more than ${MAX_STARTTLS_BYTES} bytes before TLS`);
  }
}
