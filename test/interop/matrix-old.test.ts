// Every old suite in every TLS version that has it, in both roles, and the oddities of old peers.
import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { LEGACY_CIPHER_SUITES, TicketKeys } from '../../src/engine/index.ts';
import { agreed, pinned, versionNamed } from '../support/combinations.ts';
import { trusted } from '../support/engine.ts';
import { failure } from '../support/loopback.ts';
import { converse, converseAndClose, meet, sClient, sServer } from '../support/openssl-peers.ts';
import { pki } from '../support/pki.ts';
import { currentNodeClient, currentNodeServer } from './peers/current-node.ts';
import { gnutlsClient, gnutlsHasDhe, gnutlsServer } from './peers/gnutls.ts';

const OLD_VERSIONS = ['TLSv1.1', 'TLSv1'];
const KEY_FOR = { RSA: 'rsa-chain', ECDSA: 'p256' };
const SSL_OP_NO_ENCRYPT_THEN_MAC = 1 << 19;
const psk = { identity: 'printer', key: randomBytes(32) };

const CASES = ['TLSv1.2', ...OLD_VERSIONS].flatMap((version) =>
  LEGACY_CIPHER_SUITES.filter(({ minVersion }) => minVersion <= versionNamed(version).id).flatMap((suite) =>
    (suite.cipher.mac ? [true, false] : [false]).map((encryptThenMac) => ({
      version,
      suite: suite.name,
      key: KEY_FOR[suite.authentication],
      encryptThenMac,
    })),
  ),
);

/** Some builds of the openssl command have no DHE, so for those suites OpenSSL is the one inside Node. */
const WITH_DHE = new Map([
  [sServer, currentNodeServer],
  [sClient, currentNodeClient],
]);

const anyLevel = (suite: string) => `${suite}:@SECLEVEL=0`;

describe.each([sServer, sClient, gnutlsServer, gnutlsClient])('$name', (pairing) => {
  const { role } = pairing;
  const serving = role === 'server';
  const openssl = pairing === sServer || pairing === sClient;

  test.for(CASES)('$version $suite, encrypt-then-MAC $encryptThenMac', async (given, { skip }) => {
    const { encryptThenMac, ...combination } = given;
    const { version, suite, key } = combination;
    skip(suite.startsWith('DHE') && !openssl && !gnutlsHasDhe, "this system's GnuTLS has DHE turned off");
    skip(suite.startsWith('ECDHE-PSK') && pairing === gnutlsClient, 'gnutls-cli 3.7.9 crashes, against s_server too');
    const ours = {
      ...pinned(role, combination),
      ...(!key && { psk: () => (serving ? psk.key : psk) }),
    };
    const theirs = { version, suite: anyLevel(suite), ...(key ? !serving && { identity: pki.server(key) } : { psk }) };
    if (!encryptThenMac) {
      if (openssl) theirs.args = ['-no_etm'];
      Object.assign(theirs, { priority: '%NO_ETM', options: { secureOptions: SSL_OP_NO_ENCRYPT_THEN_MAC } });
    }
    const meeting = await meet((suite.startsWith('DHE') && WITH_DHE.get(pairing)) || pairing, ours, theirs);
    await converse(meeting);
    expect(agreed(meeting.us)).toMatchObject(combination);
    expect(meeting.us.info.encryptThenMac).toBe(encryptThenMac);
  });

  describe.each(OLD_VERSIONS)('%s', (version) => {
    const combination = { version, suite: 'ECDHE-RSA-AES128-SHA', key: 'rsa-chain' };
    const server = pki.server('rsa-chain');
    const theirs = { version, suite: anyLevel(combination.suite), identity: serving ? undefined : server };

    test.each(['rsa-chain', 'p256'])('a client certificate with a key of type %s', async (key) => {
      const client = pki.client(key);
      const [own, identity] = serving ? [server, client] : [client, server];
      const ours = { ...pinned(role, combination), credentials: [own.credential], verify: trusted };
      const info = await converse(await meet(pairing, ours, { ...theirs, identity, demandCertificate: true }));
      expect(info.localChain).toEqual(own.credential.chain);
      expect(info.verifiedChain[0]).toEqual(identity.credential.chain[0]);
    });

    test('our defaults refuse it', async () => {
      const { us } = await meet(pairing, {}, theirs);
      expect(['UNSUPPORTED_PROTOCOL', 'PEER_ALERT']).toContain((await failure(us)).reason);
      expect(us.info).toBeNull();
    });

    if (!openssl) return;
    test('a session resumes', async () => {
      const ours = { ...pinned(role, combination), ...(serving && { ticketKeys: new TicketKeys() }) };
      const link = await pairing.open({ ...theirs, connections: 2 });
      const first = await link.connect(ours);
      await converseAndClose(first);
      const second = await link.connect(serving ? ours : { ...ours, session: first.us.sessions[0] });
      expect((await converse(second)).resumed).toBe(true);
    });
  });
});

describe.each(['TLSv1.2', 'TLSv1'])('a peer without renegotiation_info in %s', (version) => {
  const combination = { version, suite: 'ECDHE-ECDSA-AES128-SHA', key: 'p256' };
  const theirs = { version, priority: '%DISABLE_SAFE_RENEGOTIATION' };

  test('is refused as a server, unless allowLegacyServer is set', async () => {
    const link = await gnutlsServer.open(theirs);
    const ours = pinned('client', combination);
    expect((await failure((await link.connect(ours)).us)).reason).toBe('UNSAFE_LEGACY_RENEGOTIATION_DISABLED');
    const info = await converse(await link.connect({ ...ours, allowLegacyServer: true }));
    expect(info.secureRenegotiation).toBe(false);
  });

  test('is served as a client', async () => {
    const info = await converse(await meet(gnutlsClient, pinned('server', combination), theirs));
    expect(info.secureRenegotiation).toBe(false);
  });
});
