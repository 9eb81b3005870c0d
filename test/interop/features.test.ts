// Features against peers other than the system's OpenSSL, which test/openssl-peer covers.
import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { MemorySessionStore, TicketKeys } from '../../src/engine/index.ts';
import { MODERN_VERSIONS } from '../support/combinations.ts';
import { trusted } from '../support/engine.ts';
import { closedByPeer, handshaken, hex, temporaryFile } from '../support/loopback.ts';
import { converse, meet } from '../support/openssl-peers.ts';
import { KEY_TYPES, pki } from '../support/pki.ts';
import { currentNodeClient, currentNodeServer } from './peers/current-node.ts';
import { gnutlsClient, gnutlsServer } from './peers/gnutls.ts';

describe.each([currentNodeServer, currentNodeClient])('X25519MLKEM768: $name', (pairing) => {
  const group = { name: 'X25519MLKEM768' };

  test.each([
    ['at its defaults', undefined],
    ['with no other group', [group.name]],
  ])('is agreed at once with a peer %s', async (_, groups) => {
    expect(await converse(await meet(pairing, {}, { groups }))).toMatchObject({ group, helloRetried: false });
  });

  test('is agreed after a HelloRetryRequest', async () => {
    const [client, server] = [['P-256', group.name], [group.name]];
    const [ours, theirs] = pairing.role === 'client' ? [client, server] : [server, client];
    const info = await converse(await meet(pairing, { groups: ours }, { groups: theirs }));
    expect(info).toMatchObject({ group, helloRetried: true });
  });
});

describe.each([gnutlsServer, gnutlsClient])('$name', (pairing) => {
  const serving = pairing.role === 'server';

  describe.each(MODERN_VERSIONS)('%s', (version) => {
    test.each(KEY_TYPES)('a client certificate with a key of type %s', async (key) => {
      const [own, identity] = serving ? [pki.server(), pki.client(key)] : [pki.client(key), pki.server()];
      const ours = { credentials: [own.credential], verify: trusted };
      const info = await converse(await meet(pairing, ours, { version, identity, demandCertificate: true }));
      expect(info.localChain).toEqual(own.credential.chain);
      expect(info.verifiedChain[0]).toEqual(identity.credential.chain[0]);
    });

    test('an external pre-shared key', async () => {
      const psk = { identity: 'sensor-7', key: randomBytes(32) };
      const ours = serving ? { credentials: [], psk: () => psk.key } : { verify: undefined, psk: () => psk };
      // gnutls-cli 3.7.9 crashes after an ECDHE-PSK handshake in TLS 1.2.
      const priority = serving && version === 'TLSv1.2' && '-ECDHE-PSK';
      expect((await converse(await meet(pairing, ours, { version, psk, priority }))).pskIdentity).toBe(psk.identity);
    });

    test('ALPN', async () => {
      const meeting = await meet(pairing, { alpn: ['h2', 'imap'] }, { version, args: ['--alpn', 'imap'] });
      expect((await converse(meeting)).alpn).toBe('imap');
    });
  });

  test('a key update', async () => {
    const updates = [];
    const meeting = await meet(pairing, {
      trace: ({ name, direction }) => name === 'KeyUpdate' && updates.push(direction),
    });
    await converse(meeting);
    meeting.us.connection.updateKeys({ requestPeer: true });
    await converse(meeting);
    expect(updates).toEqual(['sent', 'received']);
  });
});

describe.each(MODERN_VERSIONS)('GnuTLS in %s', (version) => {
  test("the exporter and the channel bindings equal gnutls-cli's", async () => {
    const args = ['--verbose', '--keymatexport', 'EXPERIMENTAL-a', '--keymatexportsize', 40];
    const { us, peer } = await meet(gnutlsClient, {}, { version, args });
    await converse({ us, peer });
    const bindings = ['tls-exporter', 'tls-server-end-point', ...(version === 'TLSv1.2' ? ['tls-unique'] : [])];
    const values = bindings.map((type) => us.connection.channelBinding(type));
    values.push(us.connection.exportKeyingMaterial('EXPERIMENTAL-a', 40));
    us.close();
    await peer.child.exited;
    for (const value of values) expect(peer.child.output).toContain(hex(value));
  });

  test.each([['tickets', []], ...(version === 'TLSv1.2' ? [['session IDs', ['--noticket']]] : [])])(
    'resumption by %s, in both roles',
    async (_, args) => {
      const link = await gnutlsServer.open({ version, args });
      const first = await link.connect();
      await converse(first);
      const session = await first.us.until(() => first.us.sessions.at(-1));
      expect((await converse(await link.connect({ session }))).resumed).toBe(true);

      const ours = args.length > 0 ? { sessionStore: new MemorySessionStore() } : { ticketKeys: new TicketKeys() };
      expect((await resumeWithGnutls(ours, version, args)).info.resumed).toBe(true);
    },
  );
});

/** gnutls-cli connects, closes and connects again. Gives our end of the second connection. */
async function resumeWithGnutls(ours, version, args) {
  const { us, next } = await meet(gnutlsClient, ours, { version, args: ['--resume', '--waitresumption', args] });
  await closedByPeer(us);
  us.close();
  const second = await next();
  await handshaken(second);
  return second;
}

test("we accept gnutls-cli's early data", async () => {
  const ours = { sessionStore: new MemorySessionStore(), maxEarlyData: 1024 };
  const us = await resumeWithGnutls(ours, 'TLSv1.3', ['--earlydata', temporaryFile('early')]);
  expect(String(us.received('earlyData'))).toBe('early');
});
