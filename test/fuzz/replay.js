// Records what one side of a flow sends, and plays it, changed or not, to the other.
import { readFileSync } from 'node:fs';

const LENGTHS = { md5: 16, sha1: 20, sha224: 28, sha256: 32, sha384: 48, sha512: 64 };
const zeros = (name) => new Uint8Array(LENGTHS[name]);
const copy = (bytes) => new Uint8Array(bytes);

/**
 * Cryptography that does nothing: records stay readable, every MAC is zero and every signature is good. So a change to
 * a stream reaches the code behind the encryption, as if its sender held the keys.
 */
export const hollowProvider = {
  name: 'hollow',
  hardwareAes: true,
  hash: zeros,
  hmac: zeros,
  runningHash: (name) => ({ update() {}, digest: () => zeros(name) }),
  aead: () => ({
    seal() {},
    open: (_nonce, _data, sealed) => (sealed.length < 16 ? null : copy(sealed.subarray(0, -16))),
  }),
  cbc: () => ({ encrypt: (_iv, bytes) => copy(bytes), decrypt: (_iv, bytes) => copy(bytes) }),
  generateKeyPair: () => ({
    publicKey: zeros('sha256'),
    sharedSecret: (peer) => (peer[0] === 255 ? null : zeros('sha256')),
  }),
  encapsulate: () => ({ ciphertext: zeros('sha256'), secret: zeros('sha256') }),
  modPow: () => 5n,
  sign: () => zeros('md5'),
  verify: () => true,
  rsaDecrypt: () => zeros('sha512'),
};

export const environment = {
  provider: hollowProvider,
  random: (length) => new Uint8Array(length).fill(7),
  now: () => Date.UTC(2030, 5, 1),
};

export const vector = (name) => readFileSync(new URL(`../../vectors/pki/${name}`, import.meta.url));

/** One side of a flow, which notes what happens to it. Any exception but a `TlsError` that blames the peer escapes. */
export class Side {
  events = [];
  output = [];
  error = null;

  constructor(engine, flow, role) {
    const create = role === 'client' ? engine.createClient : engine.createServer;
    this.connection = create({ ...flow[role], ...environment });
    this.engine = engine;
    this.flow = flow;
    this.#drain();
  }

  receive(bytes) {
    this.connection.receive(bytes);
    this.#drain();
  }

  #drain() {
    const { connection } = this;
    try {
      for (let event = connection.nextEvent(); event; event = connection.nextEvent()) {
        this.events.push(event);
        if (event.type === 'handshake') this.#use();
      }
    } catch (error) {
      if (!(error instanceof this.engine.TlsError) || /INTERNAL_ERROR|CALLBACK_FAILED/.test(error.reason)) throw error;
      if (/\p{C}/u.test(error.message))
        throw new Error(`a message has control characters: ${JSON.stringify(error.message)}`);
      this.error = error;
    }
    const output = connection.takeOutput();
    if (output) this.output.push(output);
  }

  #use() {
    const { connection } = this;
    if (!connection.writable) return;
    connection.write(Uint8Array.of(1, 2, 3));
    if (connection.info.version.name === 'TLSv1.3') connection.updateKeys();
    try {
      if (connection.role === 'server') this.flow.next?.({ server: this });
    } catch (error) {
      if (!/didn't offer/.test(error.message)) throw error;
    }
  }
}

function converse(engine, flow) {
  const [client, server] = ['client', 'server'].map((role) => new Side(engine, flow, role));
  const passed = new Map([
    [client, 0],
    [server, 0],
  ]);
  for (let round = 0; round < 5; round++) {
    for (const [from, to] of [
      [client, server],
      [server, client],
    ]) {
      for (const bytes of from.output.slice(passed.get(from))) to.receive(bytes);
      passed.set(from, from.output.length);
    }
  }
  if (!client.connection.writable || !server.connection.writable)
    throw new Error(`${flow.name} fails`, { cause: client.error });
  return { client, server };
}

/** For each role of each flow, the `stream` that it receives, and a function to `start` it afresh. */
export function recordFlows(engine, flows) {
  return flows.flatMap((original) => {
    const first = converse(engine, original);
    const session = original.resumes ? first.client.events.find(({ type }) => type === 'session').session : undefined;
    const flow = { ...original, client: { ...original.client, session, allowRenegotiation: true } };
    // One run must not change the store for the next.
    const get = (id) => original.server.sessionStore.get(id);
    if (original.server.sessionStore) flow.server = { ...flow.server, sessionStore: { get, take: get, set() {} } };
    const sides = converse(engine, flow);
    return [
      ['client', sides.server],
      ['server', sides.client],
    ].map(([role, sender]) => {
      sender.connection.close();
      const stream = Buffer.concat([...sender.output, sender.connection.takeOutput()]);
      return { name: `${flow.name} ${role}`, stream, start: () => new Side(engine, flow, role) };
    });
  });
}
