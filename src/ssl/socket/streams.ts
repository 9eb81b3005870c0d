/** An SSLSocket as web streams. Neither reads ahead, so they mix with `read` and `write` and lose nothing. */
import { type StreamPair, StreamPairTransport } from '../../socket/web-streams.ts';
import { toBytes } from '../arguments.ts';
import type { Channel } from './channel.ts';
import type { Timeout } from './waiters.ts';

export interface StreamSource {
  readonly channel: Channel;
  /** Starts the handshake if need be, and gives the timeout for a call. */
  begin(): Timeout;
}

/** `null` at the end of the stream, which closing the socket also brings about. */
export async function nextChunk({ channel, begin }: StreamSource): Promise<Uint8Array | null> {
  try {
    const chunk = await channel.read(Infinity, begin());
    return chunk.length > 0 ? chunk : null;
  } catch (error) {
    if (channel.closed) return null;
    throw error;
  }
}

export function readableOf(source: StreamSource): ReadableStream<Uint8Array> {
  let cancelled = false;
  return new ReadableStream<Uint8Array>(
    {
      pull: async (controller) => {
        const chunk = await nextChunk(source);
        if (cancelled) return;
        if (chunk) controller.enqueue(chunk);
        else controller.close();
      },
      cancel: () => {
        cancelled = true;
        source.channel.shutRead();
      },
    },
    { highWaterMark: 0 },
  );
}

export function writableOf({ channel, begin }: StreamSource): WritableStream<Uint8Array> {
  return new WritableStream<Uint8Array>({
    write: async (chunk) => {
      await channel.write(toBytes('writable', chunk), begin());
    },
    close: async () => {
      await channel.shutWrite(begin());
    },
    // With no close_notify, so that the peer doesn't take what it got for the whole.
    abort: (reason) => channel.abort(reason ?? new Error('the writable stream was aborted')),
  });
}

/** TLS inside TLS. Unlike other streams, the outer socket can take bytes back. */
export class NestedTransport extends StreamPairTransport {
  readonly #outer: StreamPair;
  readonly #channel: Channel;

  constructor(outer: StreamPair, source: StreamSource) {
    super({ readable: readableOf(source), writable: writableOf(source) });
    this.#outer = outer;
    this.#channel = source.channel;
  }

  override get localAddress(): StreamPairTransport['localAddress'] {
    return this.#channel.transport.localAddress ?? null;
  }

  override get remoteAddress(): StreamPairTransport['remoteAddress'] {
    return this.#channel.transport.remoteAddress ?? null;
  }

  override close(): void {
    this.pause();
    this.#channel.close(null);
  }

  override detach(unread: Uint8Array): StreamPair {
    this.#channel.unread(unread);
    return this.#outer;
  }
}
