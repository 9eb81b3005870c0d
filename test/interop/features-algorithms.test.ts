// The groups, suites and signature schemes of puretls/optional against OpenSSL 3.5 or later, in both roles.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { GROUPS, SIGNATURE_SCHEMES } from '../../src/engine/index.ts';
import * as optional from '../../src/optional/index.ts';
import { readIdentity } from '../../src/x509/index.ts';
import { temporaryFile } from '../support/loopback.ts';
import { converse, meet, sClient, sServer } from '../support/openssl-peers.ts';
import { pki } from '../support/pki.ts';
import { program } from './peers/programs.ts';

const command = program('CURRENT_OPENSSL', 'openssl');
const [TLS13, TLS12] = ['TLSv1.3', 'TLSv1.2'];

const BRAINPOOL = ['brainpoolP256r1', 'brainpoolP384r1', 'brainpoolP512r1'];
const ALL_GROUPS = [...GROUPS, ...optional.CLASSICAL_GROUPS, ...optional.POST_QUANTUM_GROUPS];
const groupNamed = (name) => ALL_GROUPS.find((group) => group.name === name);

const GROUP_CASES = [
  ...['X448', ...BRAINPOOL, 'secp256k1'].map((name) => [TLS12, name]),
  ...['X448', ...BRAINPOOL.map((name) => `${name}tls13`)].map((name) => [TLS13, name]),
  ...[2048, 3072, 4096, 6144, 8192].map((bits) => [TLS13, `ffdhe${bits}`]),
  ...['SecP256r1MLKEM768', 'SecP384r1MLKEM1024', 'MLKEM768', 'MLKEM1024'].map((name) => [TLS13, name]),
];

/** The version, the type of key as `openssl req` names it, and the scheme that it must sign with. */
const KEY_CASES = [
  [TLS13, 'ed448', 'ed448'],
  [TLS12, 'ed448', 'ed448'],
  ...[44, 65, 87].map((size) => [TLS13, `ML-DSA-${size}`, `mldsa${size}`]),
  ...BRAINPOOL.map((curve) => [TLS13, curve, `ecdsa_${curve}tls13_sha${curve.slice(10, 13)}`]),
  ...[...BRAINPOOL, 'secp256k1'].map((curve) => [TLS12, curve, expect.stringMatching(/^ecdsa_secp/)]),
];

/** A root and a leaf for localhost, both with keys of one type, made by OpenSSL. */
function chainOf(type: string) {
  const [root, rootKey, leaf, leafKey] = [temporaryFile(), temporaryFile(), temporaryFile(), temporaryFile()];
  const newKey = /^(ed|ML)/.test(type) ? [type] : ['ec', '-pkeyopt', `ec_paramgen_curve:${type}`];
  const issue = (...args) =>
    execFileSync(command, ['req', '-x509', '-nodes', '-newkey', newKey, args].flat(2), { stdio: 'pipe' });
  issue('-subj', '/CN=Root', '-out', root, '-keyout', rootKey);
  issue(
    ['-subj', '/CN=localhost', '-out', leaf, '-keyout', leafKey, '-CA', root, '-CAkey', rootKey],
    ['-addext', 'subjectAltName=DNS:localhost', '-addext', 'basicConstraints=CA:false'],
  );
  const [roots, leafText, key] = [root, leaf, leafKey].map((file) => readFileSync(file, 'utf8'));
  return { root, roots, cert: leafText + roots, key };
}

test("the CCM suites have OpenSSL's numbers and names", () => {
  const suites = ['-ciphersuites', 'TLS_AES_128_CCM_SHA256:TLS_AES_128_CCM_8_SHA256', 'ALL:@SECLEVEL=0'];
  const listed = execFileSync(command, ['ciphers', '-V', '-stdname', ...suites], { encoding: 'utf8' });
  for (const { id, name, standardName } of optional.CCM_CIPHER_SUITES) {
    const hex = [id >> 8, id & 255].map((byte) => `0x${byte.toString(16).toUpperCase().padStart(2, '0')}`);
    expect(listed).toMatch(new RegExp(`${hex} - ${standardName} +- ${name} `));
  }
});

describe.each([sServer, sClient])('$name', (pairing) => {
  const serving = pairing.role === 'server';
  /** The identity of whichever side is the server. */
  const served = (leaf) => (serving ? [{ credentials: [leaf.credential] }, {}] : [{}, { identity: leaf }]);

  test.each(GROUP_CASES)('%s with the group %s', async (version, name) => {
    const [ours, theirs] = served(pki.server('rsa'));
    const groups = [groupNamed(name)];
    const meeting = await meet(pairing, { ...ours, groups }, { ...theirs, command, version, groups: [name] });
    expect(await converse(meeting)).toMatchObject({ version: { name: version }, group: { name } });
  });

  test.each(['ffdhe2048', 'SecP384r1MLKEM1024'])('%s after a HelloRetryRequest', async (name) => {
    const [client, server] = [['X25519', name], [name]];
    const [ours, theirs] = serving ? [server, client] : [client, server];
    const meeting = await meet(pairing, { groups: ours.map(groupNamed) }, { command, groups: theirs });
    expect(await converse(meeting)).toMatchObject({ group: { name }, helloRetried: true });
  });

  test.each(optional.CCM_CIPHER_SUITES)('$name', async (suite) => {
    const psk = suite.authentication === 'PSK' ? { identity: 'sensor', key: Buffer.alloc(32, 7) } : undefined;
    const byKey = serving ? { credentials: [], psk: () => psk.key } : { verify: undefined, psk: () => psk };
    const [ours, theirs] = psk ? [byKey, { psk }] : served(pki.server(suite.authentication === 'RSA' ? 'rsa' : 'p256'));
    const version = suite.keyExchange ? TLS12 : TLS13;
    // OpenSSL counts a tag of 64 bits as a strength of 64.
    const names = { suite: suite.name, args: ['-cipher', `${suite.keyExchange ? suite.name : 'DEFAULT'}@SECLEVEL=0`] };
    const meeting = await meet(pairing, { ...ours, cipherSuites: [suite] }, { ...theirs, ...names, command, version });
    expect((await converse(meeting)).cipherSuite).toBe(suite);
  });

  test.each(KEY_CASES)('%s with certificates of the type %s on both sides', async (version, type, scheme) => {
    const identity = chainOf(type);
    const curves = version === TLS12 && type !== 'ed448' ? [type] : [];
    const ours = {
      credentials: [readIdentity({ certificates: identity.cert, key: identity.key })],
      verify: { roots: identity.roots, algorithms: optional.OPTIONAL_ALGORITHMS },
      signatureSchemes: [...SIGNATURE_SCHEMES, ...optional.OPTIONAL_SIGNATURE_SCHEMES],
      groups: ['X25519', ...curves].map(groupNamed),
    };
    const args = ['-CAfile', identity.root];
    const theirs = { command, version, identity, demandCertificate: true, groups: ['X25519', ...curves], args };
    const info = await converse(await meet(pairing, ours, theirs));
    expect(info).toMatchObject({ peerSignatureScheme: { name: scheme }, localChain: ours.credentials[0].chain });
    expect(info.verifiedChain).toHaveLength(2);
  });
});
