// The ways in which each side proves who it is, with OpenSSL on the other side.
import { createHash, createPrivateKey, randomBytes, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ALERTS, CIPHER_SUITES, SIGNATURE_SCHEMES } from '../../src/engine/index.ts';
import { readIdentity } from '../../src/x509/files/identity.ts';
import { issueCertificate } from '../../src/x509/issue/index.ts';
import { MODERN_VERSIONS } from '../support/combinations.ts';
import { trusted } from '../support/engine.ts';
import { failure, hex, start, temporaryFile } from '../support/loopback.ts';
import {
  converse,
  converseAndClose,
  meet,
  nodeClient,
  nodeServer,
  PAIRINGS,
  sClient,
  sServer,
} from '../support/openssl-peers.ts';
import { KEY_TYPES, pki } from '../support/pki.ts';

/** Both sides show a certificate and verify the other's. */
function mutual(pairing, version, ourCredential, identity, ours = {}) {
  const theirs = { version, identity, demandCertificate: true };
  return meet(pairing, { credentials: [ourCredential], verify: trusted, ...ours }, theirs);
}

const large = issueCertificate({
  issuer: { cert: pki.intermediate.pem, key: pki.intermediate.key },
  names: ['localhost', ...Array.from({ length: 400 }, (_, i) => `${'a'.repeat(40)}-${i}.puretls.test`)],
  purpose: 'both',
});

describe.each(PAIRINGS)('$name', (pairing) => {
  const serving = pairing.role === 'server';
  const [ourLeaf, theirLeaf] = serving ? [pki.server, pki.client] : [pki.client, pki.server];

  describe.each(MODERN_VERSIONS)('%s', (version) => {
    test.each(KEY_TYPES)('a client certificate with a key of type %s', async (key) => {
      const [ours, theirs] = serving ? [ourLeaf(), theirLeaf(key)] : [ourLeaf(key), theirLeaf()];
      const info = await converse(await mutual(pairing, version, ours.credential, theirs));
      expect(info.localChain).toEqual(ours.credential.chain);
      expect(info.verifiedChain).toEqual([...theirs.credential.chain, pki.root.certificate]);
    });

    test('a client with no certificate is refused', async () => {
      const { us, peer } = await meet(pairing, { verify: trusted }, { version, demandCertificate: true });
      const alert = version === 'TLSv1.3' ? ALERTS.certificate_required : ALERTS.handshake_failure;
      const reason = serving ? 'PEER_DID_NOT_RETURN_A_CERTIFICATE' : 'PEER_ALERT';
      expect(await failure(us)).toMatchObject({ reason, alert });
      if (serving) expect(await peer.alert()).toBe(alert);
    });

    test('a client with no certificate passes where one is optional', async () => {
      const theirs = { version, args: ['-verify', 5], options: { requestCert: true, rejectUnauthorized: serving } };
      const info = await converse(
        await meet(pairing, serving ? { verify: trusted, clientAuth: 'optional' } : {}, theirs),
      );
      expect(serving ? info.peerChain : info.localChain).toEqual([]);
    });

    test('chains longer than a record pass both ways', async () => {
      const credential = readIdentity({ certificates: large.cert, key: large.key });
      const info = await converse(await mutual(pairing, version, credential, large));
      expect(info.verifiedChain[0].der.length).toBeGreaterThan(16384);
      expect(info.localChain).toEqual(credential.chain);
    });

    test.each([
      ['p256', { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }, 'ecdsa_secp256r1_sha256'],
      ['rsa', { name: 'RSA-PSS', hash: 'SHA-384', saltLength: 48 }, 'rsa_pss_rsae_sha384'],
    ])('a non-extractable WebCrypto key of type %s signs', async (kind, algorithm, scheme) => {
      const { key: pem, credential } = ourLeaf(kind);
      const pkcs8 = createPrivateKey(pem).export({ type: 'pkcs8', format: 'der' });
      const key = await crypto.subtle.importKey('pkcs8', pkcs8, algorithm, false, ['sign']);
      const signer = {
        schemes: [scheme],
        ecdsaFormat: 'p1363',
        sign: (message) => crypto.subtle.sign(algorithm, key, message),
      };
      const info = await converse(
        await mutual(pairing, version, { chain: credential.chain, key: signer }, theirLeaf()),
      );
      expect(info.localChain).toEqual(credential.chain);
    });

    test('the verify hook pins a key', async () => {
      const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
      const pin = sha256(new X509Certificate(theirLeaf().cert).publicKey.export({ type: 'spki', format: 'der' }));
      const ours = { verifyPeer: async ({ peerChain }) => sha256(peerChain[0].publicKeyInfo) === pin };
      await converse(await mutual(pairing, version, ourLeaf().credential, theirLeaf(), ours));

      const { us, peer } = await mutual(pairing, version, ourLeaf().credential, theirLeaf('rsa'), ours);
      expect((await failure(us)).reason).toBe('PEER_REJECTED');
      expect(await peer.alert()).toBe(ALERTS.bad_certificate);
    });
  });

  describe('an external pre-shared key', () => {
    const psk = { identity: 'sensor-7', key: randomBytes(32) };
    const ours = (key) =>
      serving
        ? { credentials: [], psk: async (identity) => (identity === psk.identity ? key : null) }
        : { verify: undefined, psk: async () => ({ ...psk, key }) };
    const suites = CIPHER_SUITES.filter((suite) => suite.authentication === 'PSK').map(({ name }) => ['TLSv1.2', name]);

    test.each([['TLSv1.3', 'TLS_AES_128_GCM_SHA256'], ['TLSv1.3', 'TLS_CHACHA20_POLY1305_SHA256'], ...suites])(
      '%s %s',
      async (version, suite) => {
        const info = await converse(await meet(pairing, ours(psk.key), { version, suite, psk }));
        expect(info).toMatchObject({
          pskIdentity: psk.identity,
          cipherSuite: { name: suite },
          peerChain: [],
          localChain: [],
        });
      },
    );

    test.each([['TLSv1.3', 'TLS_AES_128_GCM_SHA256'], suites[0]])(
      'the wrong key fails in %s',
      async (version, suite) => {
        const { us } = await meet(pairing, ours(randomBytes(32)), { version, suite, psk });
        const ourReason = version === 'TLSv1.3' ? 'BINDER_DOES_NOT_VERIFY' : 'DECRYPTION_FAILED_OR_BAD_RECORD_MAC';
        expect((await failure(us)).reason).toBe(serving ? ourReason : 'PEER_ALERT');
        expect(us.info).toBeNull();
      },
    );
  });
});

test.each(SIGNATURE_SCHEMES.map(({ name }) => name))('each side signs with %s', async (name) => {
  const key = name.match(/p\d{3}|ed25519/)?.[0] ?? (name.includes('pss_pss') ? 'rsa-pss' : 'rsa');
  for (const version of name.includes('pkcs1') ? ['TLSv1.2'] : MODERN_VERSIONS) {
    const ours = { signatureSchemes: [name] };
    const meeting = await mutual(nodeClient, version, pki.server(key).credential, pki.client(key), ours);
    expect((await converse(meeting)).peerSignatureScheme.name).toBe(name);
  }
});

describe('authentication after the handshake', () => {
  const { credential } = pki.client();

  test('our client answers s_server', async () => {
    const sent = [];
    const trace = ({ direction, name }) => direction === 'sent' && sent.push(name);
    const meeting = await meet(sServer, { postHandshakeAuth: true, credentials: [credential], trace });
    await converse(meeting);
    expect(sent).not.toContain('Certificate');
    meeting.peer.send('c\n');
    await meeting.us.until(() => sent.includes('CertificateVerify'));
    await converseAndClose(meeting);
    expect(await meeting.peer.finished()).toContain('client-p256');
  });

  test('our server asks s_client', async () => {
    const theirs = { identity: pki.client(), args: ['-enable_pha'] };
    const { us, peer } = await meet(sClient, { verify: trusted, postHandshakeAuth: true }, theirs);
    expect((await converse({ us, peer })).peerChain).toEqual([]);
    us.connection.requestClientCertificate();
    us.flush();
    const { info } = await us.until(() => us.eventsOf('clientCertificate')[0]);
    expect(info.verifiedChain[0]).toEqual(credential.chain[0]);
    await converse({ us, peer });
  });

  test.each([sServer, nodeServer])('by renegotiation in TLS 1.2: $name', async (pairing) => {
    const { us, peer } = await meet(
      pairing,
      { allowRenegotiation: true, credentials: [credential] },
      { version: 'TLSv1.2' },
    );
    expect((await converse({ us, peer })).localChain).toEqual([]);
    const socket = await peer.socket;
    if (socket) socket.renegotiate({ requestCert: true, rejectUnauthorized: true }, () => {});
    else peer.send('R\n');
    await us.until(() => us.eventsOf('handshake').length === 2);
    expect((await converse({ us, peer })).localChain).toEqual(credential.chain);
    if (socket) expect(socket.getPeerCertificate().subject.CN).toBe('client-p256');
  });

  test.each([sServer, sClient])('renegotiation is refused by default: $name', async (pairing) => {
    const { us, peer } = await meet(pairing, {}, { version: 'TLSv1.2' });
    await converse({ us, peer });
    peer.send('R\n');
    await failure(us);
    expect(us.eventsOf('handshake')).toHaveLength(1);
    expect(await peer.finished()).toMatch(/no renegotiation|alert number 100/);
  });
});

describe.each(MODERN_VERSIONS)('OCSP stapling in %s', (version) => {
  const { cert, certFile, credential } = pki.server();

  /** The path of a response that `openssl ocsp` has signed. */
  async function respond(revoked = false) {
    const { file, keyFile } = pki.intermediate;
    const status = revoked ? 'R\t491231000000Z\t200601000000Z' : 'V\t491231000000Z\t';
    const index = temporaryFile(`${status}\t${new X509Certificate(cert).serialNumber}\tunknown\t/CN=localhost\n`);
    const response = temporaryFile();
    await start('openssl', [
      ['ocsp', '-index', index, '-CA', file, '-rsigner', file, '-rkey', keyFile, '-ndays', 1, '-no_nonce'],
      ['-issuer', file, '-cert', certFile, '-respout', response],
    ]).succeeded();
    return response;
  }

  test('our client takes a good response from s_server', async () => {
    const file = await respond();
    const ours = { verify: { ...trusted, requireOcsp: true } };
    const info = await converse(await meet(sServer, ours, { version, args: ['-status_file', file] }));
    expect(hex(info.ocspResponse)).toBe(readFileSync(file, 'hex'));
  });

  test('our client refuses a revoked certificate', async () => {
    const { us, peer } = await meet(sServer, {}, { version, args: ['-status_file', await respond(true)] });
    expect((await failure(us)).cause.code).toBe('CERT_REVOKED');
    expect(await peer.alert()).toBe(ALERTS.certificate_revoked);
  });

  test('our server staples for node:tls', async () => {
    const response = readFileSync(await respond());
    const ours = { credentials: [{ ...credential, ocspResponse: async () => response }] };
    const meeting = await meet(nodeClient, ours, { version, options: { requestOCSP: true } });
    await converse(meeting);
    expect(await meeting.peer.staple).toEqual([response]);
  });
});
