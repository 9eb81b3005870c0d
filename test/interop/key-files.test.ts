/** Files from other writers than OpenSSL: Java's keytool, NSS, GnuTLS and Debian's bundle of roots. */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { readCertificates, readIdentity, readPkcs12, readTrust, trustFolder } from '../../src/x509/index.ts';
import { pki } from '../support/pki.ts';
import { expectFileError, workshop } from '../x509/files/workshop.ts';

const { folder, openssl, read, write } = workshop();
const server = pki.server('rsa');
const password = 'changeit';

function run(command: string) {
  const [program, ...args] = command.split(' ');
  return execFileSync(program, args, { cwd: folder, stdio: 'pipe' });
}

function expectServer(file: string, filePassword = password) {
  const { chain, key } = readIdentity({ certificates: read(file), password: filePassword });
  expect(chain.map((certificate) => certificate.toPem()).join('')).toBe(server.cert);
  expect(key).toEqual(server.credential.key);
}

write('server.pem', server.cert);
write('server.key', server.key);
openssl(`pkcs12 -export -name server -in server.pem -inkey server.key -passout pass:${password} -out source.p12`);

describe('keytool', () => {
  const convert = (options: string) =>
    run(
      `keytool -importkeystore -srckeystore source.p12 -srcstorepass ${password} -deststorepass ${password} ${options}`,
    );

  it('writes PKCS#12 that loads, with its current and its former defaults', () => {
    convert('-destkeystore java.p12');
    expectServer('java.p12');
    convert('-destkeystore java8.p12 -J-Dkeystore.pkcs12.legacy');
    expectServer('java8.p12');
  });

  it('writes a trust store that loads', () => {
    write('root.pem', pki.root.pem);
    run(`keytool -importcert -noprompt -file root.pem -keystore trust.p12 -storepass ${password}`);
    expect(readPkcs12(read('trust.p12'), password).certificates.map((root) => root.toPem())).toEqual([pki.root.pem]);
  });

  it('writes JKS, which is recognised and refused', () => {
    convert('-destkeystore java.jks -deststoretype jks');
    expectFileError(() => readCertificates(read('java.jks')), 'NO_CERTIFICATE', 'Java keystore');
  });
});

it("loads the BER of NSS's pk12util", () => {
  run('certutil -N -d sql:. --empty-password');
  run(`pk12util -i source.p12 -d sql:. -W ${password}`);
  run(`pk12util -o nss.p12 -n server -d sql:. -W ${password}`);
  expect(read('nss.p12')[1]).toBe(0x80);
  expectServer('nss.p12');
});

it.each([
  [`--password=${password}`, password],
  ['--null-password', ''],
  ['--empty-password', ''],
])("loads the PKCS#12 of GnuTLS's certtool %s", (option, filePassword) => {
  const inputs = '--load-certificate server.pem --load-privkey server.key --p12-name server';
  run(`certtool --to-p12 ${inputs} ${option} --pkcs-cipher 3des-pkcs12 --outfile gnutls.p12`);
  expectServer('gnutls.p12', filePassword);
});

it("loads every root of Debian's ca-certificates, and finds each in the hashed folder", () => {
  const shipped = '/usr/share/ca-certificates/mozilla';
  const files = readdirSync(shipped).map((name) => readFileSync(`${shipped}/${name}`));
  const { roots, skipped } = readTrust(Buffer.concat(files));
  expect([roots.length, skipped]).toEqual([files.length, []]);
  for (const { certificate } of roots) expect(certificate).toMatchObject({ isCa: true, publicKey: {} });

  const hashed = trustFolder('/etc/ssl/certs');
  for (const { certificate } of readTrust(readFileSync('/etc/ssl/certs/ca-certificates.crt')).roots) {
    expect(hashed.certificates(certificate.subject).some((entry) => entry.certificate.equals(certificate))).toBe(true);
  }
});
