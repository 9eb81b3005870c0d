// A session store in Redis 6.2 or later, through which a fleet of servers resumes each other's sessions and accepts
// each 0-RTT flight once:
//
//   context.session_store = new RedisSessionStore({ host: '127.0.0.1', port: 6379 });
//
// Sessions hold secrets, so Redis must be as private as the servers' keys. Use one primary: after a failover to a replica
// that lags, a ticket can be taken a second time.
import net from 'node:net';

const PREFIX = 'tls-session:';
const TIMEOUT_MS = 5000;

export class RedisSessionStore {
  #address;
  #onError;
  #connection = null;

  /** `address` is what `net.connect` takes. While Redis is down, `onError` hears of it and handshakes are full ones. */
  constructor(address, onError = (error) => console.error(`session store: ${error.message}`)) {
    this.#address = address;
    this.#onError = onError;
  }

  set(id, value, lifetimeSeconds) {
    return this.#command('SET', keyFor(id), Buffer.from(value).toString('base64'), 'EX', String(lifetimeSeconds));
  }

  async get(id) {
    return bytesOf(await this.#command('GET', keyFor(id)));
  }

  /** GETDEL is atomic: of all the servers that ask at once, one gets the session. */
  async take(id) {
    return bytesOf(await this.#command('GETDEL', keyFor(id)));
  }

  close() {
    this.#connection?.socket.end();
  }

  /** An error that reached the TLS server would fail the handshake, where "no such session" is safe. */
  async #command(...words) {
    if (!this.#connection?.socket.writable) this.#connection = new RedisConnection(this.#address);
    try {
      return await this.#connection.send(words);
    } catch (error) {
      this.#onError(error);
      return null;
    }
  }
}

const keyFor = (id) => PREFIX + Buffer.from(id).toString('hex');
const bytesOf = (base64) => (base64 === null ? null : Buffer.from(base64, 'base64'));

/** As much of Redis's protocol as the store needs, for values with no line breaks. Any Redis client can replace it. */
class RedisConnection {
  /** Replies come in the order of their commands. */
  #pending = [];
  #input = '';

  constructor(address) {
    let cause = new Error('Redis closed the connection');
    this.socket = net.connect({ noDelay: true, ...address }).setEncoding('latin1');
    this.socket.on('data', (text) => this.#receive(text));
    this.socket.on('error', (error) => {
      cause = error;
    });
    this.socket.on('close', () => {
      for (const { reject } of this.#pending.splice(0)) reject(cause);
    });
  }

  send(words) {
    this.socket.write(`*${words.length}\r\n${words.map((word) => `$${word.length}\r\n${word}\r\n`).join('')}`);
    const timer = setTimeout(() => this.socket.destroy(new Error('Redis did not answer in time')), TIMEOUT_MS);
    return new Promise((resolve, reject) => this.#pending.push({ resolve, reject })).finally(() => clearTimeout(timer));
  }

  #receive(text) {
    this.#input += text;
    for (;;) {
      // A status, an error, a missing value or a value.
      const reply = this.#input.match(/^(?:\+(.*)|-(.*)|\$-1|\$\d+\r\n(.*))\r\n/);
      if (!reply) return;
      const [whole, status, error, value] = reply;
      this.#input = this.#input.slice(whole.length);
      const waiting = this.#pending.shift();
      if (error === undefined) waiting?.resolve(status ?? value ?? null);
      else waiting?.reject(new Error(error));
    }
  }
}
