/**
 * The TCP sockets that we open ourselves. Node allocates new memory for every read, which doubles the garbage of a
 * download. Ciphertext is of no use once it is decrypted, so these sockets read into buffers that are used again.
 *
 * A socket has a small buffer of its own, and holds a large one only for as long as its reads come back full.
 */
import type { ConnectOpts, Socket, SocketConstructorOpts } from 'node:net';
import { BULK_READ_LENGTH, IDLE_READ_LENGTH } from '../wire/limits.ts';

type Borrower = (bytes: Uint8Array) => void;

const borrowers = /* @__PURE__ */ new WeakMap<object, Borrower>();
/** The large buffer that no socket holds. */
let spare: Uint8Array | undefined;

/**
 * If `stream` came from `recyclingSocket`, what it reads while flowing goes to `borrower` in place of a 'data' event, and
 * is good only during the call. `null` ends that.
 */
export function borrowReads(stream: object, borrower: Borrower | null): void {
  if (borrower) borrowers.set(stream, borrower);
  else borrowers.delete(stream);
}

/** Other runtimes imitate node:net over sockets of their own, which are left to read in their own way. */
function isNode(): boolean {
  const { uv, deno, bun } = globalThis.process?.versions ?? {};
  return Boolean(uv) && !deno && !bun;
}

/** An unconnected socket. Until `borrowReads`, it is a stream like any other. */
export function recyclingSocket(NetSocket: typeof Socket): Socket {
  if (!isNode()) return new NetSocket();
  const small = new Uint8Array(IDLE_READ_LENGTH);
  let next: Uint8Array = small;

  /** `false` stops the reading until the stream asks for more. */
  const callback = (length: number, buffer: Uint8Array): boolean => {
    const bytes = buffer.subarray(0, length);
    // What the stream holds came earlier, and must not be overtaken.
    const borrower = socket.readableFlowing && socket.readableLength === 0 ? borrowers.get(socket) : undefined;
    borrower?.(bytes);
    const wantsMore = borrower !== undefined || socket.push(new Uint8Array(bytes));

    if (length < buffer.length) {
      if (buffer !== small) spare = buffer;
      next = small;
    } else if (buffer === small) {
      next = spare ?? new Uint8Array(BULK_READ_LENGTH);
      spare = undefined;
    }
    return wantsMore;
  };
  const options: SocketConstructorOpts & ConnectOpts = { onread: { buffer: () => next, callback } };
  const socket: Socket = new NetSocket(options);
  return socket;
}
