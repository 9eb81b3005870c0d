/** The optional groups and suites, between our two roles. test/interop has them against OpenSSL's. */
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { TicketKeys, TLS12, TLS13 } from '../../src/engine/index.ts';
import { ffdheParameters } from '../../src/handshake/parameters/finite-field.ts';
import { groupFits } from '../../src/handshake/parameters/groups.ts';
import {
  CCM_CIPHER_SUITES,
  CLASSICAL_GROUPS,
  OPTIONAL_ALGORITHMS,
  OPTIONAL_SIGNATURE_SCHEMES,
  POST_QUANTUM_GROUPS,
} from '../../src/optional/index.ts';
import { createSelfSigned, readIdentity } from '../../src/x509/index.ts';
import { reconnect } from '../handshake/sessions.ts';
import { credential } from '../handshake/support.ts';
import { connectPair, exchange } from '../support/engine.ts';
import { against, expectFailure, extensions, flipped, replace } from '../support/scripted.ts';

const openssl = (line, input = '') => execFileSync('openssl', line.split(' '), { encoding: 'utf8', input });
const GROUPS = [...CLASSICAL_GROUPS, ...POST_QUANTUM_GROUPS];
const group = (name) => GROUPS.find((each) => each.name === name);
const rsa = { credentials: [credential('server-rsa')] };

test.each([2048, 3072, 4096, 6144, 8192])("ffdhe%i has OpenSSL's modulus", (size) => {
  const parameters = openssl(`genpkey -genparam -algorithm DH -pkeyopt group:ffdhe${size}`);
  expect(openssl('asn1parse', parameters)).toContain(`:${ffdheParameters(size).p.toString(16).toUpperCase()}\n`);
});

test.each(GROUPS.filter(({ name }) => !/ffdhe[468]/.test(name)))(
  '$name agrees on a key, in its versions only',
  async (each) => {
    for (const version of [TLS13, TLS12]) {
      const { client } = await connectPair(
        { groups: [each, 'P-256'], versions: [version] },
        { ...rsa, groups: [each, 'P-256'] },
      );
      expect(client.info.group.name).toBe(groupFits(each, version.id) ? each.name : 'P-256');
    }
  },
);

test.each([
  ['X448', (share) => new Uint8Array(share.length)],
  ['ffdhe2048', (share) => new Uint8Array(share.length).with(-1, 1)],
  ['ffdhe2048', (share) => share.subarray(1)],
  ['brainpoolP256r1tls13', (share) => flipped(share)],
  ['SecP256r1MLKEM768', (share) => flipped(share, 64)],
  ['MLKEM1024', (share) => share.subarray(1)],
])('a bad %s share is refused (%#)', async (name, spoil) => {
  const ServerHello = replace((hello) => {
    hello.extensions.key_share.publicKey = spoil(hello.extensions.key_share.publicKey);
    return hello;
  });
  const options = { groups: [group(name)] };
  const { victim } = await against('server', { client: options, server: options, send: { ServerHello } });
  expectFailure(victim, 'BAD_KEY_SHARE', 'illegal_parameter');
});

test('a retry may not ask for a group that TLS 1.3 has withdrawn', async () => {
  const client = { groups: ['X25519', 'P-256', group('brainpoolP256r1')] };
  const send = { HelloRetryRequest: extensions({ key_share: 26 }) };
  const { victim } = await against('server', { client, server: { groups: ['P-256'] }, send });
  expectFailure(victim, 'WRONG_CURVE', 'illegal_parameter');
});

test.each(CCM_CIPHER_SUITES.filter(({ name }) => /^TLS|ECDHE/.test(name)))(
  '$name resumes, and refuses a changed record',
  async (suite) => {
    const options = { cipherSuites: [suite], groups: ['X25519', 'P-256'] };
    const pair = await reconnect({ client: options, server: { ...options, ticketKeys: new TicketKeys() } });
    expect(pair.client.info).toMatchObject({ cipherSuite: suite, resumed: true });
    pair.client.connection.write(Uint8Array.of(1, 2));
    await exchange(pair);
    expect([...pair.server.received()]).toEqual([1, 2]);
    pair.client.connection.write(Uint8Array.of(3));
    await exchange(pair, (bytes, sender) => (sender === 'client' ? flipped(bytes) : bytes));
    expectFailure(pair.server, 'DECRYPTION_FAILED_OR_BAD_RECORD_MAC', 'bad_record_mac');
  },
);

function selfSigned(keyType) {
  const { cert, key } = createSelfSigned({ names: ['localhost'], keyType });
  return {
    verify: { roots: cert, algorithms: OPTIONAL_ALGORITHMS },
    credentials: [readIdentity({ certificates: cert, key })],
  };
}

test.each([
  ['ed448', TLS13, 'ed448'],
  ['ed448', TLS12, 'ed448'],
  ['ml-dsa-44', TLS13, 'mldsa44'],
  ['ml-dsa-44', TLS12, undefined],
  ['brainpoolP256r1', TLS13, 'ecdsa_brainpoolP256r1tls13_sha256'],
])('a key of type %s signs a handshake, and a wrong signature is refused (%#)', async (keyType, version, scheme) => {
  const { verify, credentials } = selfSigned(keyType);
  const common = { versions: [version], groups: ['X25519'], signatureSchemes: OPTIONAL_SIGNATURE_SCHEMES };
  const options = { client: { ...common, verify }, server: { ...common, credentials } };
  expect((await against('server', options)).client.info?.peerSignatureScheme.name).toBe(scheme);
  if (!scheme) return;
  const send = {
    CertificateVerify: replace((signed) => ({ ...signed, signature: flipped(signed.signature, 10) })),
    ServerKeyExchange: replace((body) => flipped(body, -70)),
  };
  expectFailure((await against('server', { ...options, send })).client, 'BAD_SIGNATURE', 'decrypt_error');
});

test("in TLS 1.2 a server's key is on a curve that the client offers, whatever the key exchange", async () => {
  const { verify, credentials } = selfSigned('brainpoolP256r1');
  const connect = (groups) => connectPair({ versions: [TLS12], groups, verify }, { credentials });
  expect((await connect(['X25519', group('brainpoolP256r1')])).client.info.group.name).toBe('X25519');
  expectFailure((await connect(['X25519'])).server, 'NO_SHARED_CIPHER', 'handshake_failure');
});
