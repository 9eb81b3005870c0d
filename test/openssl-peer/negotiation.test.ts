// What the hellos agree on, with OpenSSL on the other side.
import tls from 'node:tls';
import { describe, expect, test } from 'vitest';
import { ALERTS, GROUPS } from '../../src/engine/index.ts';
import { agreed, clientGroups, MODERN_VERSIONS, ONE_AT_A_TIME } from '../support/combinations.ts';
import { failure, handshaken } from '../support/loopback.ts';
import { converse, meet, nodeClient, nodeServer, PAIRINGS, sClient, sServer } from '../support/openssl-peers.ts';
import { pki } from '../support/pki.ts';

/** Renames supported_versions in a hello, as someone in the middle would to force TLS 1.2. */
function hideTls13(bytes) {
  const at = bytes ? Buffer.from(bytes).indexOf('002b00050403040303', 0, 'hex') : -1;
  return at < 0 ? bytes : Uint8Array.from(bytes).fill(0x7a, at, at + 2);
}

describe.each(PAIRINGS)('$name', (pairing) => {
  const serving = pairing.role === 'server';

  test.each(ONE_AT_A_TIME)('$version $suite $group $key', async (combination) => {
    const { version, suite, group, key } = combination;
    const identity = pki.server(key);
    // The peer is the narrow side, so that our defaults are what is tested. A TLS 1.2 client may have to list two groups.
    const meeting = serving
      ? await meet(
          pairing,
          { credentials: [identity.credential], ...(version === 'TLSv1.2' && { groups: [group] }) },
          { version, suite, groups: clientGroups(combination) },
        )
      : await meet(pairing, {}, { version, suite, groups: [group], identity });
    await converse(meeting);
    expect(agreed(meeting.us)).toEqual(combination);
  });

  test('both defaults give TLS 1.3 with no retry', async () => {
    const info = await converse(await meet(pairing));
    expect(info).toMatchObject({ version: { name: 'TLSv1.3' }, helloRetried: false, serverName: 'localhost' });
  });

  test('TLS 1.2 has the extended master secret and renegotiation_info', async () => {
    const info = await converse(await meet(pairing, { versions: ['TLSv1.2'] }));
    expect(info).toMatchObject({ version: { name: 'TLSv1.2' }, extendedMasterSecret: true, secureRenegotiation: true });
  });

  test.each([true, false])('HelloRetryRequest, with middleboxCompatibility %s', async (middleboxCompatibility) => {
    const ours = { middleboxCompatibility, groups: serving ? ['P-384'] : GROUPS };
    const info = await converse(await meet(pairing, ours, { groups: serving ? ['X25519', 'P-384'] : ['P-384'] }));
    expect(info).toMatchObject({ helloRetried: true, group: { name: 'P-384' } });
  });

  describe.each(MODERN_VERSIONS)('%s', (version) => {
    test("ALPN takes the server's first choice", async () => {
      const [client, server] = [
        ['spdy/3', 'http/1.1', 'h2'],
        ['h2', 'http/1.1'],
      ];
      const meeting = await meet(
        pairing,
        { alpn: serving ? server : client },
        { version, alpn: serving ? client : server },
      );
      expect((await converse(meeting)).alpn).toBe('h2');
      if (meeting.peer.socket) expect((await meeting.peer.socket).alpnProtocol).toBe('h2');
    });

    test('ALPN with nothing in common is refused', async () => {
      const { us, peer } = await meet(pairing, { alpn: ['h2'] }, { version, alpn: ['imap'] });
      const alert = ALERTS.no_application_protocol;
      expect(await failure(us)).toMatchObject({ reason: serving ? 'NO_APPLICATION_PROTOCOL' : 'PEER_ALERT', alert });
      if (serving) expect(await peer.alert()).toBe(alert);
    });
  });

  test('a downgrade to TLS 1.2 is detected by the client', async () => {
    const { us, peer } = await meet(pairing, {}, {}, (connection) => {
      const [receive, takeOutput] = [connection.receive.bind(connection), connection.takeOutput.bind(connection)];
      if (serving) connection.receive = (bytes) => receive(hideTls13(bytes));
      else connection.takeOutput = () => hideTls13(takeOutput());
    });
    // Without the mark in the server's random, the client would fail later, with decrypt_error.
    const alert = ALERTS.illegal_parameter;
    expect(await failure(us)).toMatchObject({ reason: serving ? 'PEER_ALERT' : 'DOWNGRADE_DETECTED', alert });
    if (!serving) expect(await peer.alert()).toBe(alert);
  });
});

test('a HelloRetryRequest with a cookie', async () => {
  const cookies = [];
  const trace = ({ name, fields }) => name === 'ClientHello' && cookies.push(Boolean(fields.extensions.cookie));
  // A stateless s_server gives up on the ChangeCipherSpec of middlebox compatibility, s_client's too.
  const info = await converse(await meet(sServer, { trace, middleboxCompatibility: false }, { args: ['-stateless'] }));
  expect(info.helloRetried).toBe(true);
  expect(cookies).toEqual([false, true]);
});

describe('the fallback signal', () => {
  const alert = ALERTS.inappropriate_fallback;

  test.each([sServer, nodeServer])('$name', async (pairing) => {
    const ours = { versions: ['TLSv1.2'], fallback: true };
    expect(await failure((await meet(pairing, ours)).us)).toMatchObject({ reason: 'PEER_ALERT', alert });
    await converse(await meet(pairing, ours, { version: 'TLSv1.2' }));
  });

  test(sClient.name, async () => {
    const theirs = { version: 'TLSv1.2', args: ['-fallback_scsv'] };
    const { us, peer } = await meet(sClient, {}, theirs);
    expect((await failure(us)).reason).toBe('INAPPROPRIATE_FALLBACK');
    expect(await peer.alert()).toBe(alert);
    await converse(await meet(sClient, { versions: ['TLSv1.2'] }, theirs));
  });
});

describe.each(MODERN_VERSIONS)("the choice of the server's certificate in %s", (version) => {
  const [usual, other] = [pki.server(), pki.server('wrong-host')];

  test('a server picks by the name that our client sends', async () => {
    const SNICallback = (name, done) => done(null, name === 'other.test' ? tls.createSecureContext(other) : null);
    const meeting = await meet(nodeServer, { serverName: 'other.test' }, { version, options: { SNICallback } });
    expect((await converse(meeting)).peerChain[0].der).toEqual(other.credential.chain[0].der);
  });

  test('our client sends no name for an address', async () => {
    const { us, peer } = await meet(nodeServer, { serverName: '127.0.0.1' }, { version });
    await handshaken(us);
    expect((await peer.socket).servername).toBe(false);
  });

  describe.each([sClient, nodeClient])('$name', (pairing) => {
    test.each(['localhost', 'other.test'])('by the name %s, among the credentials', async (serverName) => {
      const credentials = [usual.credential, other.credential];
      const info = await converse(await meet(pairing, { credentials }, { version, serverName }));
      expect(info.serverName).toBe(serverName);
      expect(info.localChain).toEqual(credentials[serverName === 'localhost' ? 0 : 1].chain);
    });

    test('by name, in an async callback', async () => {
      const onClientHello = async ({ serverName }) => {
        await new Promise(setImmediate);
        return serverName === 'other.test' ? { credentials: [other.credential] } : undefined;
      };
      const info = await converse(await meet(pairing, { onClientHello }, { version, serverName: 'other.test' }));
      expect(info.localChain).toEqual(other.credential.chain);
    });

    test.each([
      ['rsa_pss_rsae_sha384', 'rsa'],
      ['rsa_pss_pss_sha512', 'rsa-pss'],
      ['ed25519', 'ed25519'],
      ['ecdsa_secp256r1_sha256', 'p256'],
    ])('by the signature algorithm %s', async (sigalgs, key) => {
      const credentials = ['p256', 'rsa', 'rsa-pss', 'ed25519'].map((kind) => pki.server(kind).credential);
      const meeting = await meet(pairing, { credentials }, { version, sigalgs });
      await converse(meeting);
      expect(agreed(meeting.us).key).toBe(key);
    });
  });
});
