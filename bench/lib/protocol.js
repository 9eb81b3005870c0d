// What every stack is made to say. A request is two 32-bit lengths and then as many bytes as the first; the reply is as
// many bytes as the second.
//
// A file in stacks/ exports `client(options)`, which gives `connect(port, { onData, onError, session })`, and may export
// `server(options, accept)`, which gives its port. A connection has `write(bytes)`, which may give a promise, and `close()`.
export const HOST = '127.0.0.1';
export const SERVER_NAME = 'localhost';

const HEADER = 8;
const WRITE_SIZE = 256 * 1024;
const FILLER = new Uint8Array(WRITE_SIZE).fill(0x61);

async function send(connection, length) {
  for (let left = length; left > 0; left -= WRITE_SIZE) await connection.write(FILLER.subarray(0, left));
}

/** The start of a request, or all of a short one. */
export function request(sent, received) {
  const bytes = FILLER.slice(0, Math.min(sent, 1024));
  const header = new DataView(bytes.buffer);
  header.setUint32(0, sent);
  header.setUint32(4, received);
  return bytes;
}

/** Gives the function that takes a server connection's data. Each header comes at the start of a chunk. */
export function responder(connection) {
  let [toRead, toWrite] = [0, 0];
  return (chunk) => {
    if (toRead === 0) {
      const header = new DataView(chunk.buffer, chunk.byteOffset, HEADER);
      [toRead, toWrite] = [header.getUint32(0), header.getUint32(4)];
    }
    toRead -= chunk.length;
    if (toRead === 0) send(connection, toWrite).catch(() => connection.close());
  };
}

/** Connects, and adds `exchange(sent, received)` to the connection. */
export async function open(connect, port, session) {
  let pending = null;
  const connection = await connect(port, {
    session,
    onData(chunk) {
      pending.left -= chunk.length;
      if (pending.left === 0) pending.resolve();
    },
    onError: (error) => pending?.reject(error),
  });
  connection.exchange = (sent, received) =>
    new Promise((resolve, reject) => {
      pending = { left: received, resolve, reject };
      const first = request(sent, received);
      Promise.resolve(connection.write(first))
        .then(() => send(connection, sent - first.length))
        .catch(reject);
    });
  return connection;
}
