/**
 * The conversations of vectors/conversations, and our side of them. scripts/record-conversations.js plays it against
 * OpenSSL, and test/conformance/replay.test.ts against the recording. With `random` seeded and `now` fixed, what we send
 * depends on nothing but what we receive.
 */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const QUESTION = 'ping\n';
export const ANSWER = 'gnip\n';

const path = (relative) => fileURLToPath(new URL(`../../vectors/${relative}`, import.meta.url));
export const pkiFile = (name) => path(`pki/${name}`);
export const recordingFile = ({ name }) => path(`conversations/${name}.json`);

/** `key` and `clientKey` are key types of vectors/pki; `openssl` has more arguments for the peer. */
const VARIANTS = {
  'tls13-full': { openssl: ['-tls1_3'] },
  'tls13-rsa-aes256': { key: 'rsa', openssl: ['-tls1_3', '-ciphersuites', 'TLS_AES_256_GCM_SHA384'] },
  'tls13-retry': { retry: true, openssl: ['-tls1_3'] },
  'tls13-resumption': { resume: 'ticket', openssl: ['-tls1_3'] },
  'tls13-client-certificate': { clientKey: 'ed25519', openssl: ['-tls1_3'] },
  'tls12-full': { openssl: ['-tls1_2'] },
  'tls12-rsa-aes128': { key: 'rsa', openssl: ['-tls1_2', '-cipher', 'ECDHE-RSA-AES128-GCM-SHA256'] },
  'tls12-ticket': { resume: 'ticket', openssl: ['-tls1_2'] },
  'tls12-session-id': { resume: 'id', openssl: ['-tls1_2', '-no_ticket'] },
  'tls12-client-certificate': { clientKey: 'p384', openssl: ['-tls1_2'] },
};

export const CONVERSATIONS = ['client', 'server'].flatMap((role) =>
  Object.entries(VARIANTS).map(([name, variant]) => ({ name: `${role}-${name}`, role, key: 'p256', ...variant })),
);

function seeded(seed) {
  let draws = 0;
  return (length) =>
    Uint8Array.from(createHash('shake256', { outputLength: length }).update(`${seed} ${draws++}`).digest());
}

/** Our side of one conversation. `library` has what `puretls/engine` exports, and `readIdentity`. */
export class Player {
  #library;
  #role;
  #config;
  #connection;
  /** What the latest connection has reported. */
  outcome;

  constructor(library, { name, role, key, clientKey, retry, resume }, now) {
    const read = (file) => readFileSync(pkiFile(file), 'utf8');
    const identity = (leaf) => library.readIdentity({ certificates: read(`${leaf}.pem`), key: read(`${leaf}.key`) });
    const verify = { roots: [read('root.pem')] };
    this.#library = library;
    this.#role = role;
    this.#config = { random: seeded(name), now: () => now };
    if (role === 'client') {
      const credentials = clientKey && [identity(`client-${clientKey}`)];
      Object.assign(this.#config, { serverName: 'localhost', verify, credentials });
    } else {
      Object.assign(this.#config, {
        credentials: [identity(`server-${key}`)],
        verify: clientKey && verify,
        groups: retry && ['P-384'],
        ticketKeys: resume === 'ticket' ? new library.TicketKeys([seeded('ticket key')(32)]) : undefined,
        sessionStore: resume === 'id' ? new library.MemorySessionStore() : undefined,
      });
    }
  }

  /** Starts a connection, which resumes the one before it if it can, and gives what we send first. */
  open() {
    this.#connection = this.#library[this.#role === 'client' ? 'createClient' : 'createServer'](this.#config);
    this.outcome = { data: '', closed: false };
    return this.hear(new Uint8Array());
  }

  /** Gives what we send in reply. */
  hear(bytes) {
    const connection = this.#connection;
    connection.receive(bytes);
    for (let event = connection.nextEvent(); event; event = connection.nextEvent()) this.#react(event);
    return Buffer.from(connection.takeOutput() ?? []);
  }

  /** The client asks, the server answers, the client closes, and the server closes. */
  #react({ type, info, data, session }) {
    const [connection, client] = [this.#connection, this.#role === 'client'];
    if (type === 'session') this.#config.session = session;
    if (type === 'handshake') {
      const { version, cipherSuite, resumed, helloRetried, verifiedChain } = info;
      const peer = verifiedChain?.[0].subject.toString() ?? null;
      Object.assign(this.outcome, { version: version.name, suite: cipherSuite.name, resumed, helloRetried, peer });
      if (client) connection.write(Buffer.from(QUESTION));
    }
    if (type === 'data') {
      this.outcome.data += Buffer.from(data);
      if (client) connection.close();
      else connection.write(Buffer.from(ANSWER));
    }
    if (type === 'closed') {
      this.outcome.closed = true;
      connection.close();
    }
  }
}
