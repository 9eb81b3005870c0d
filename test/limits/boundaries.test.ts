/** Each limit of the engine: what is just within it is taken, and one more is refused. */
import { describe, expect, test } from 'vitest';
import { createServer, MemorySessionStore, Session, TicketKeys } from '../../src/engine/index.ts';
import { NewSessionTicket } from '../../src/handshake/messages/tls13.ts';
import { AES_128_GCM, AES_256_GCM } from '../../src/record/aead.ts';
import { concat, EMPTY } from '../../src/wire/bytes.ts';
import * as limits from '../../src/wire/limits.ts';
import { credential, flow, forged, suite } from '../handshake/support.ts';
import { connectPair, Endpoint, exchange, serverConfig } from '../support/engine.ts';
import {
  against,
  data,
  decoy,
  expectConnected,
  expectFailure,
  extensions,
  followedBy,
  message,
  precededBy,
  record,
  replace,
  times,
  warning,
} from '../support/scripted.ts';
import * as forge from '../x509/forge.js';

const ONE = Uint8Array.of(1);
const later = (...items) => ({ next: ({ peer }) => peer.inject(items.flat()) });
const header = (type, length) => (peer) => peer.writeRaw(Uint8Array.of(type, 3, 3, length >> 8, length));
const announce = (type, length) => record(22, [type, length >> 16, length >> 8, length]);
const updateKeys = (peer) => peer.connection.updateKeys();
const ticket = message(NewSessionTicket, { lifetimeSeconds: 1, ageAdd: 0, nonce: EMPTY, ticket: ONE, extensions: {} });
const chainOf = (count) => replace(([leaf, issuer]) => [leaf, ...times(count - 1, issuer)]);
/** Twice over, with data between, which starts the count again. */
const twice = (item) => (count) => later(times(count, item), data('x'), times(count, item));
const undecryptable = (length) => data(new Uint8Array(length + 17), { clear: true, version: 0x0303 });
const unexpectedEarlyData = (count) => {
  const rule = (sent, peer) =>
    followedBy(undecryptable(count - 100), undecryptable(100))(extensions({ early_data: true })(sent, peer));
  return { send: { 'ClientHello#1': rule } };
};

// biome-ignore format: a table
const LIMITS = [
  ['a record in the clear', limits.MAX_PLAINTEXT, 'server', 'TLSv1.2 full', (n) => ({ send: { '*': () => [], ServerHello: () => header(22, n) } }), 'PACKET_LENGTH_TOO_LONG', 'record_overflow'],
  ['a record of TLS 1.3', limits.MAX_PLAINTEXT + 256, 'server', 'TLSv1.3 full', (n) => later(header(23, n)), 'PACKET_LENGTH_TOO_LONG', 'record_overflow'],
  ['a record of TLS 1.2', limits.MAX_PLAINTEXT + 2048, 'server', 'TLSv1.2 full', (n) => later(header(23, n)), 'PACKET_LENGTH_TOO_LONG', 'record_overflow'],
  ['a CBC record', limits.MAX_PLAINTEXT + 2048, 'server', 'TLSv1.2 RSA', (n) => later(header(23, n)), 'PACKET_LENGTH_TOO_LONG', 'record_overflow'],
  ['empty records', limits.MAX_EMPTY_RECORDS, 'server', 'TLSv1.3 full', twice(data('')), 'TOO_MANY_EMPTY_RECORDS', 'unexpected_message'],
  ['decoys', limits.MAX_EMPTY_RECORDS, 'server', 'TLSv1.3 full', (n) => ({ send: { Finished: precededBy(times(n, decoy)) } }), 'TOO_MANY_EMPTY_RECORDS', 'unexpected_message'],
  ['decoys before the ServerHello', limits.MAX_EMPTY_RECORDS, 'server', 'TLSv1.3 full', (n) => ({ send: { ServerHello: precededBy(times(n, decoy)) } }), 'TOO_MANY_EMPTY_RECORDS', 'unexpected_message'],
  ['warnings', limits.MAX_WARNINGS, 'client', 'TLSv1.2 full', twice(warning('user_canceled')), 'TOO_MANY_WARN_ALERTS', 'unexpected_message'],
  ['warnings between empty records', limits.MAX_WARNINGS, 'client', 'TLSv1.3 full', (n) => later(times(n, [warning('user_canceled'), data('')]).flat()), 'TOO_MANY_WARN_ALERTS', 'unexpected_message'],
  ['a message', limits.MAX_HANDSHAKE_MESSAGE, 'server', 'TLSv1.3 full', (n) => later(announce(4, n)), 'EXCESSIVE_MESSAGE_SIZE', 'illegal_parameter'],
  ['a Certificate', limits.MAX_CERTIFICATE_MESSAGE, 'client', 'TLSv1.3 full', (n) => later(announce(11, n)), 'EXCESSIVE_MESSAGE_SIZE', 'illegal_parameter'],
  ['a CertificateRequest', limits.MAX_CERTIFICATE_MESSAGE, 'server', 'TLSv1.3 full', (n) => later(announce(13, n)), 'EXCESSIVE_MESSAGE_SIZE', 'illegal_parameter'],
  ['certificates', limits.MAX_PEER_CERTIFICATES, 'server', 'TLSv1.2 full', (n) => ({ send: { Certificate: chainOf(n) } }), 'BAD_CERTIFICATE', 'bad_certificate'],
  ['key updates', limits.MAX_KEY_UPDATES, 'client', 'TLSv1.3 full', twice(updateKeys), 'TOO_MANY_KEY_UPDATES', 'unexpected_message'],
  ['tickets', limits.MAX_POST_HANDSHAKE_MESSAGES, 'server', 'TLSv1.3 full', twice(ticket), 'TOO_MANY_POST_HANDSHAKE_MESSAGES', 'unexpected_message'],
  ['a cookie', limits.MAX_COOKIE, 'server', 'TLSv1.3 retry', (n) => ({ send: { HelloRetryRequest: extensions({ cookie: new Uint8Array(n) }) } }), 'BAD_HELLO_RETRY', 'illegal_parameter'],
  ['declined early data', limits.MAX_SKIPPED_EARLY_DATA, 'client', 'TLSv1.3 full', unexpectedEarlyData, 'TOO_MUCH_EARLY_DATA', 'unexpected_message'],
  ['early data before a retry', limits.MAX_SKIPPED_EARLY_DATA, 'client', 'TLSv1.3 retry', unexpectedEarlyData, 'TOO_MUCH_EARLY_DATA', 'unexpected_message'],
  ['a pre-shared key', limits.MAX_OPTION_LENGTH, 'client', 'TLSv1.2 PSK', (n) => ({ client: { psk: () => ({ identity: 'id', key: new Uint8Array(n) }) }, server: { psk: () => new Uint8Array(n) }, ...(n > limits.MAX_OPTION_LENGTH && { client: {} }) }), 'CALLBACK_FAILED', 'internal_error'],
  ['an identity', limits.MAX_OPTION_LENGTH, 'client', 'TLSv1.2 PSK', (n) => ({ client: { psk: () => ({ identity: `é${'x'.repeat(n - 2)}`, key: ONE }) }, server: { psk: () => ONE } }), 'PSK_IDENTITY_NOT_FOUND', 'unknown_psk_identity'],
];

test.each(LIMITS)('%s: %i', async (_, limit, role, name, script, reason, alert) => {
  expect((await against(role, await flow(name, script(limit)))).victim.error).toBe(null);
  expectFailure((await against(role, await flow(name, script(limit + 1)))).victim, reason, alert);
});

describe('input that is not being read', () => {
  function expectBound(endpoint) {
    for (const bytes of [new Uint8Array(limits.MAX_INPUT_WHILE_WAITING), ONE]) endpoint.connection.receive(bytes);
    endpoint.drain();
    expect(endpoint.error).toBe(null);
    endpoint.connection.receive(ONE);
    endpoint.drain();
    expectFailure(endpoint, 'TOO_MUCH_BUFFERED_INPUT', 'unexpected_message');
  }

  test('while a callback is pending', async () => {
    const { peer } = await against('client', await flow('TLSv1.3 full'));
    const { bytes } = peer.sent[0];
    const server = new Endpoint(createServer(serverConfig({ onClientHello: () => new Promise(() => {}) })));
    server.connection.receive(concat(Uint8Array.of(22, 3, 1, bytes.length >> 8, bytes.length), bytes));
    server.drain();
    expectBound(server);
  });

  test('after close_notify', async () => {
    expectBound((await against('client', await flow('TLSv1.3 full', later(warning('close_notify'))))).server);
  });
});

test('pre-shared keys that are looked up', async () => {
  const asked = [];
  const identities = Array.from({ length: 100 }, (_, i) => ({ identity: Uint8Array.of(i), obfuscatedAge: 0 }));
  const ClientHello = extensions({ pre_shared_key: { identities, binders: times(100, new Uint8Array(32)) } });
  await against(
    'client',
    await flow('TLSv1.3 external PSK', {
      send: { ClientHello },
      server: { psk: (identity) => void asked.push(identity) },
    }),
  );
  expect(asked).toHaveLength(limits.MAX_PSK_LOOKUPS);
});

describe('records under one key', () => {
  /** A suite whose cipher is good for only three. */
  async function connect(name, suiteName) {
    const honest = suite(suiteName);
    const cipherSuites = [{ ...honest, cipher: { ...honest.cipher, recordsPerKey: 3 } }];
    return await against('client', await flow(name, { client: { cipherSuites }, server: { cipherSuites } }));
  }

  test('AES-GCM has the limit', () => {
    expect([AES_128_GCM.recordsPerKey, AES_256_GCM.recordsPerKey]).toEqual(
      times(2, limits.MAX_RECORDS_PER_AES_GCM_KEY),
    );
  });

  test('TLS 1.3 changes keys with the last of them', async () => {
    const pair = await connect('TLSv1.3 full', 'TLS_AES_128_GCM_SHA256');
    const updates = [1, 2, 3].map(() => {
      pair.client.connection.write(ONE);
      return pair.client.sent.filter(({ name }) => name === 'KeyUpdate').length;
    });
    await exchange(pair);
    expect([updates, pair.server.received().length]).toEqual([[0, 0, 1], 3]);
  });

  test('TLS 1.2 stops', async () => {
    const { server } = await connect('TLSv1.2 full', 'ECDHE-ECDSA-AES128-GCM-SHA256');
    const finishedLength = 16;
    server.connection.write(new Uint8Array(3 * limits.MAX_PLAINTEXT - finishedLength));
    expect(() => server.connection.write(ONE)).toThrow();
    server.drain();
    expectFailure(server, 'KEY_EXHAUSTED', 'internal_error');
  });
});

describe('sessions', () => {
  const quick = { groups: ['X25519'] };

  test.each([
    [limits.MAX_TICKET, 2],
    [limits.MAX_TICKET + 1, 0],
  ])('a ticket of %i bytes is issued %i times', async (length, count) => {
    const pair = await connectPair(quick, { ticketKeys: { seal: () => new Uint8Array(length), open: () => null } });
    expect(pair.client.sessions).toHaveLength(count);
  });

  test.each([
    [limits.MAX_TICKET, true],
    [limits.MAX_TICKET + 1, false],
  ])('a ticket of %i bytes is offered: %s', async (length, isOffered) => {
    const { client } = await flow('TLSv1.3 resumed');
    const session = new Session({ ...Session.stateOf(client.session), ticket: new Uint8Array(length) });
    const pair = await against('client', await flow('TLSv1.3 resumed', { client: { session } }));
    expectConnected(pair);
    expect(pair.peer.sent[0].fields.extensions.pre_shared_key !== undefined).toBe(isOffered);
  });

  test.each(['TLSv1.3 client certificate', 'TLSv1.2 client certificate'])(
    'a padded chain is kept in no store in %s',
    async (name) => {
      const { chain, key } = credential('client-p256');
      const filler = forged({ extensions: [forge.extension('1.2.3', new Uint8Array(limits.MAX_TICKET))] }).credential
        .chain;
      const sessionStore = new MemorySessionStore();
      const client = { credentials: [{ chain: [...chain, ...filler], key }] };
      expectConnected(await against('client', await flow(name, { client, server: { sessionStore } })));
      expect(sessionStore.size).toBe(0);
    },
  );

  test('the most tickets, with the longest life, are all taken', async () => {
    const server = {
      ticketKeys: new TicketKeys(),
      ticketCount: limits.MAX_TICKETS,
      sessionLifetimeSeconds: limits.MAX_SESSION_SECONDS,
    };
    const { client } = await connectPair(quick, server);
    expect(client.sessions.map((session) => session.lifetimeSeconds)).toEqual(
      times(limits.MAX_TICKETS, limits.MAX_SESSION_SECONDS),
    );
  });

  test('a store drops its oldest entry when it is full', () => {
    const store = new MemorySessionStore();
    const id = (i) => Uint8Array.of(i >> 8, i);
    for (let i = 0; i <= limits.SESSION_STORE_ENTRIES; i++) store.set(id(i), ONE);
    expect([store.size, store.get(id(0)), store.get(id(1))]).toEqual([limits.SESSION_STORE_ENTRIES, undefined, ONE]);
  });
});

test.each(['TLSv1.3 client certificate', 'TLSv1.2 client certificate'])(
  'the longest options fit their messages in %s',
  async (name) => {
    const server = {
      clientAuthorities: [new Uint8Array(limits.MAX_AUTHORITIES_LENGTH - 2)],
      sessionContext: '€'.repeat(limits.MAX_OPTION_LENGTH),
      ticketKeys: new TicketKeys(),
    };
    expectConnected(await against('client', await flow(name, { server })));
  },
);
