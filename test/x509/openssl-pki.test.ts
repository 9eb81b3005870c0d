// Certificates, CRLs and OCSP responses that the openssl command makes, and its own verdicts on ours.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { verifyChain } from '../../src/x509/verify.ts';
import * as f from './forge.js';
import { codeOf, verdict } from './helpers.ts';

const folder = mkdtempSync(join(tmpdir(), 'puretls-x509-'));
const openssl = (command) => execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });
const read = (name) => readFileSync(join(folder, name));
const write = (name, content) => writeFileSync(join(folder, name), content);
const check = (name, options?) =>
  codeOf(() => verifyChain({ leaf: read(`${name}.pem`), roots: read('ca.pem'), ...options }));
const NEW_KEY = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes';

beforeAll(() => {
  write('index.txt', '');
  write('serial', '80\n');
  write('crlnumber', '01\n');
  write(
    'ca.cnf',
    `[ca]\ndefault_ca=own\n[own]\ndatabase=index.txt\nserial=serial\ncrlnumber=crlnumber\nnew_certs_dir=.
certificate=ca.pem\nprivate_key=ca.key\ndefault_md=sha256\ndefault_days=2\ndefault_crl_days=2\npolicy=policy
[policy]\ncommonName=supplied\n[server]\ntlsfeature=status_request\n[responder]\nextendedKeyUsage=OCSPSigning\nnoCheck=ignored\n`,
  );
  openssl('req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout ca.key -out ca.pem');
  for (const [name, section] of Object.entries({ good: 'server', revoked: 'server', responder: 'responder' })) {
    openssl(`req ${NEW_KEY} -subj /CN=${name}.test -keyout ${name}.key -out ${name}.csr`);
    openssl(`ca -batch -config ca.cnf -extensions ${section} -in ${name}.csr -out ${name}.pem`);
  }
  openssl('ca -config ca.cnf -revoke revoked.pem -crl_reason keyCompromise');
});

afterAll(() => rmSync(folder, { recursive: true }));

test('`req -x509` output serves as both the certificate and the root', () => {
  expect(check('ca', { hostname: 'localhost', partialChain: false })).toBe('OK');
});

test('`x509 -req` output signed with RSA-PSS', () => {
  const pss = '-sha384 -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:48';
  openssl(`x509 -req -in good.csr -CA ca.pem -CAkey ca.key -set_serial 1 ${pss} -out pss.pem`);
  expect(check('pss', { hostname: 'good.test' })).toBe('OK');
});

test('`ca -gencrl` output', () => {
  const crls = [openssl('ca -config ca.cnf -gencrl')];
  expect([check('good', { crls }), check('revoked', { crls })]).toEqual(['OK', 'CERT_REVOKED']);
});

test('`x509 -trustout` output', () => {
  const roots = openssl('x509 -in ca.pem -addtrust clientAuth -addreject serverAuth -setalias name');
  expect([check('good', { roots }), check('good', { roots, purpose: 'client' })]).toEqual(['CERT_REJECTED', 'OK']);
});

test.each([
  ['ca', '-ndays 1'],
  ['ca', '-resp_no_certs -resp_key_id'],
  ['responder', '-ndays 1 -sha256'],
  ['responder', '-resp_key_id'],
])('`ocsp` output signed by the %s, with %s', (signer, flags) => {
  const respond = (name) => {
    openssl(
      `ocsp -index index.txt -CA ca.pem -rsigner ${signer}.pem -rkey ${signer}.key ${flags} -issuer ca.pem -cert ${name}.pem -respout out.der`,
    );
    return read('out.der');
  };
  expect(check('good', { ocspResponse: respond('good') })).toBe('OK');
  expect(check('revoked', { ocspResponse: respond('revoked') })).toBe('CERT_REVOKED');
  expect(check('revoked', { ocspResponse: respond('good') })).toBe('OCSP_VERIFY_FAILED');
  expect(check('good', { ocspResponse: null })).toBe('OCSP_VERIFY_NEEDED');
});

const root = f.ca('Root');
const below = (options) => {
  const ca = f.ca('CA', root, options);
  return [f.leaf(ca), ca, root];
};
const shortRoot = f.ca('Root', null, { key: root.key, basicConstraints: f.basicConstraints(true, 0) });

test.each([
  [2, 'UNABLE_TO_GET_ISSUER_CERT', below().slice(0, 2)],
  [7, 'CERT_SIGNATURE_FAILURE', below({ signWith: f.newKey() })],
  [9, 'CERT_NOT_YET_VALID', below({ from: f.days(1) })],
  [10, 'CERT_HAS_EXPIRED', below({ to: f.days(-1) })],
  [18, 'DEPTH_ZERO_SELF_SIGNED_CERT', [f.leaf(null), root]],
  [19, 'SELF_SIGNED_CERT_IN_CHAIN', [...below(), f.ca('Other')]],
  [20, 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY', [below()[0], root]],
  [25, 'PATH_LENGTH_EXCEEDED', [...below().slice(0, 2), shortRoot]],
  [26, 'INVALID_PURPOSE', below({ purposes: f.purposes(f.CLIENT_AUTH) })],
  [34, 'UNHANDLED_CRITICAL_EXTENSION', below({ extensions: [f.unknownCritical()] })],
  [47, 'PERMITTED_VIOLATION', below({ extensions: [f.nameConstraints({ permitted: [f.dns('b.test')] })] })],
  [48, 'EXCLUDED_VIOLATION', below({ extensions: [f.nameConstraints({ excluded: [f.dns('a.test')] })] })],
  [62, 'HOSTNAME_MISMATCH', [f.leaf(root, { altNames: f.altNames([f.dns('b.test')]) }), root]],
  [67, 'CA_KEY_TOO_SMALL', below({ key: f.newKey('rsa1024') })],
  [68, 'CA_MD_TOO_WEAK', below({ hash: 'sha1' })],
  [79, 'INVALID_CA', below({ basicConstraints: f.basicConstraints(false) })],
])('where `openssl verify` first gives error %i, we give %s', (number, code, chain) => {
  write(
    'chain.pem',
    chain
      .slice(0, -1)
      .map(({ pem }) => pem)
      .join(''),
  );
  write('root.pem', chain.at(-1).pem);
  const command = `verify -attime ${f.NOW / 1000} -auth_level 2 -purpose sslserver -verify_hostname a.test -trusted root.pem -untrusted chain.pem chain.pem`;
  const { stderr } = spawnSync('openssl', command.split(' '), { cwd: folder, encoding: 'utf8' });
  expect(stderr.match(/error (\d+) at/)?.[1]).toBe(`${number}`);
  expect(verdict(chain, { hostname: 'a.test', partialChain: false })).toBe(code);
});
