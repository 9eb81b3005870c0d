// Java's JSSE in both roles, from TLS 1.3 back to SSL 3.0.
import { describe, expect, test } from 'vitest';
import { ALERTS, LEGACY_CIPHER_SUITES, MemorySessionStore, TicketKeys } from '../../src/engine/index.ts';
import { agreed, MODERN_VERSIONS, ONE_AT_A_TIME, pinned, versionNamed } from '../support/combinations.ts';
import { trusted } from '../support/engine.ts';
import { closedByPeer, failure } from '../support/loopback.ts';
import { converse, meet } from '../support/openssl-peers.ts';
import { pki } from '../support/pki.ts';
import { jsseClient, jsseHasDhe, jsseServer } from './peers/jsse.ts';

const OLD_VERSIONS = ['TLSv1.1', 'TLSv1', 'SSLv3'];

/** JSSE has no pre-shared keys. */
const OLD_COMBINATIONS = OLD_VERSIONS.flatMap((version) =>
  LEGACY_CIPHER_SUITES.filter(
    (suite) => suite.authentication !== 'PSK' && suite.minVersion <= versionNamed(version).id,
  ).map(({ name, authentication }) => ({ version, suite: name, key: authentication === 'RSA' ? 'rsa-chain' : 'p256' })),
);

/** A combination that a version has. */
const usual = (version: string) => ({
  version,
  key: 'rsa-chain',
  suite: { 'TLSv1.3': 'TLS_AES_128_GCM_SHA256', 'TLSv1.2': 'ECDHE-RSA-AES128-GCM-SHA256' }[version] ?? 'AES128-SHA',
});

describe.each([jsseServer, jsseClient])('$name', (pairing) => {
  const { role } = pairing;
  const serving = role === 'server';
  const theirs = ({ version, suite, key }) => ({ version, suite, identity: serving ? undefined : pki.server(key) });

  test.for([...ONE_AT_A_TIME, ...OLD_COMBINATIONS])('$version $suite $group $key', async (combination, { skip }) => {
    skip(combination.suite.startsWith('DHE') && !jsseHasDhe(), "this system's Java has DHE turned off");
    const meeting = await meet(pairing, pinned(role, combination), theirs(combination));
    await converse(meeting);
    expect(agreed(meeting.us)).toMatchObject(combination);
  });

  describe.each([...MODERN_VERSIONS, ...OLD_VERSIONS])('%s', (version) => {
    const combination = usual(version);

    test.each(['rsa-chain', 'p256'])('a client certificate with a key of type %s', async (key) => {
      const [server, client] = [pki.server('rsa-chain'), pki.client(key)];
      const [own, identity] = serving ? [server, client] : [client, server];
      const ours = { ...pinned(role, combination), credentials: [own.credential], verify: trusted };
      const info = await converse(await meet(pairing, ours, { version, identity, demandCertificate: true }));
      expect(info.localChain).toEqual(own.credential.chain);
      expect(info.verifiedChain[0]).toEqual(identity.credential.chain[0]);
    });

    // JSSE's server declines our SSL 3.0 sessions. NSS's takes them: see matrix-nss.test.ts.
    if (version === 'SSLv3' && !serving) return;
    test('a session resumes', async () => {
      const keepers = { ticketKeys: new TicketKeys(), sessionStore: new MemorySessionStore() };
      const ours = { ...pinned(role, combination), ...(serving && keepers) };
      const link = await pairing.open(theirs(combination));
      const first = await link.connect(ours);
      await converse(first);
      await closedByPeer(first.us);
      first.us.close();
      const second = await link.connect(serving ? ours : { ...ours, session: first.us.sessions.at(-1) });
      expect((await converse(second)).resumed).toBe(true);
    });
  });

  test('the user_canceled that Java sends before close_notify is a clean close', async () => {
    const alerts = [];
    const trace = ({ name, direction, bytes }) => name === 'Alert' && direction === 'received' && alerts.push(bytes[1]);
    const meeting = await meet(pairing, { trace });
    await converse(meeting);
    await closedByPeer(meeting.us);
    expect(alerts).toEqual([ALERTS.user_canceled, ALERTS.close_notify]);
    expect(meeting.us.error).toBeNull();
  });
});

describe('a hello in the format of SSL 2.0', () => {
  test.each(['TLSv1.2', ...OLD_VERSIONS])('leads to %s where an old version is allowed', async (version) => {
    const combination = { ...usual(version), suite: 'AES128-SHA' };
    const ours = { ...pinned('server', combination), versions: ['TLSv1.2', ...OLD_VERSIONS].map(versionNamed) };
    const received = [];
    const meeting = await meet(jsseClient, ours, { version: `SSLv2Hello,${version}` });
    meeting.us.socket.on('data', (bytes) => received.push(bytes));
    await converse(meeting);
    // The high bit marks the two-byte header of SSL 2.0.
    expect(received[0][0] & 0x80).toBe(0x80);
    expect(agreed(meeting.us)).toMatchObject(combination);
  });

  test('is refused by default', async () => {
    const { us } = await meet(jsseClient, {}, { version: 'SSLv2Hello,TLSv1.2' });
    expect((await failure(us)).reason).toBe('UNSUPPORTED_PROTOCOL');
  });
});
