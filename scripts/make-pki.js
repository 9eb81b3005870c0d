// Makes the test certificates and keys in vectors/pki with the openssl command. test/support/pki.ts lists them.
// Every run makes new keys, so recorded conversations must be recorded again afterwards.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const output = fileURLToPath(new URL('../vectors/pki', import.meta.url));
const work = mkdtempSync(join(tmpdir(), 'puretls-pki-'));
const openssl = (...args) => execFileSync('openssl', args.flat(), { cwd: work, encoding: 'utf8', stdio: 'pipe' });
const read = (name) => readFileSync(join(work, name), 'utf8');

const KEY_TYPES = {
  rsa: ['RSA', '-pkeyopt', 'rsa_keygen_bits:2048'],
  'rsa-pss': ['RSA-PSS', '-pkeyopt', 'rsa_keygen_bits:2048'],
  p256: ['EC', '-pkeyopt', 'ec_paramgen_curve:P-256'],
  p384: ['EC', '-pkeyopt', 'ec_paramgen_curve:P-384'],
  p521: ['EC', '-pkeyopt', 'ec_paramgen_curve:P-521'],
  ed25519: ['ED25519'],
};

// `openssl ca` is the one command that takes a start date in every version.
const CONFIG = `
[ca]
default_ca = test
[test]
database = index.txt
new_certs_dir = .
rand_serial = yes
default_md = sha256
unique_subject = no
policy = names
[names]
organizationName = supplied
commonName = supplied
`;

const AUTHORITY = ['basicConstraints = critical, CA:TRUE', 'keyUsage = critical, keyCertSign, cRLSign'];
const SERVER_NAMES = 'DNS:localhost, DNS:*.puretls.test, IP:127.0.0.1, IP:::1';

/** Writes NAME.key, and NAME.pem: the certificate, followed by its issuer if that is an intermediate. */
function issue(name, { commonName, type, issuer, extensions, notAfter = '21200101000000Z' }) {
  const identifiers = ['subjectKeyIdentifier = hash', 'authorityKeyIdentifier = keyid'];
  writeFileSync(join(work, 'extensions'), [...extensions, ...identifiers].join('\n'));
  openssl('genpkey', '-algorithm', KEY_TYPES[type], '-out', `${name}.key`);
  openssl('req', '-new', '-key', `${name}.key`, '-subj', `/O=puretls tests/CN=${commonName}`, '-out', 'request');
  openssl(
    ['ca', '-batch', '-notext', '-config', 'config', '-extfile', 'extensions', '-in', 'request', '-out', `${name}.pem`],
    ['-startdate', '20200101000000Z', '-enddate', notAfter],
    issuer ? ['-cert', `${issuer}.pem`, '-keyfile', `${issuer}.key`] : ['-selfsign', '-keyfile', `${name}.key`],
  );
  const intermediate = issuer?.endsWith('intermediate') ? read(`${issuer}.pem`) : '';
  writeFileSync(join(output, `${name}.pem`), read(`${name}.pem`) + intermediate);
  writeFileSync(join(output, `${name}.key`), read(`${name}.key`));
}

function authorities(prefix, title, type) {
  const root = `${prefix}root`;
  issue(root, { commonName: `${title} Root`, type, extensions: AUTHORITY });
  issue(`${prefix}intermediate`, { commonName: `${title} Intermediate`, type, issuer: root, extensions: AUTHORITY });
}

function leaf(role, name, { type = 'p256', issuer = 'intermediate', commonName, names, notAfter }) {
  const server = role === 'server';
  const extensions = [
    'basicConstraints = critical, CA:FALSE',
    `keyUsage = critical, digitalSignature${server && type === 'rsa' ? ', keyEncipherment' : ''}`,
    `extendedKeyUsage = ${role}Auth`,
    `subjectAltName = ${names ?? (server ? SERVER_NAMES : 'DNS:client.puretls.test')}`,
  ];
  commonName ??= server ? 'localhost' : `client-${name}`;
  issue(`${role}-${name}`, { commonName, type, issuer, extensions, notAfter });
}

try {
  mkdirSync(output, { recursive: true });
  writeFileSync(join(work, 'config'), CONFIG);
  writeFileSync(join(work, 'index.txt'), '');
  authorities('', 'Test', 'p256');
  authorities('rsa-', 'Test RSA', 'rsa');
  authorities('unknown-', 'Unknown', 'p256');
  for (const role of ['server', 'client']) {
    for (const type of Object.keys(KEY_TYPES)) leaf(role, type, { type });
    leaf(role, 'rsa-chain', { type: 'rsa', issuer: 'rsa-intermediate' });
    leaf(role, 'expired', { notAfter: '20210101000000Z' });
    leaf(role, 'unknown-root', { issuer: 'unknown-intermediate' });
  }
  leaf('server', 'wrong-host', { commonName: 'other.test', names: 'DNS:other.test' });
} finally {
  rmSync(work, { recursive: true });
}
