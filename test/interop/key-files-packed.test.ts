/** The packed package: the recipes of docs/issuing.md, Mozilla's roots, and when pkijs is loaded. */
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { beforeAll, describe, expect, test } from 'vitest';
import { codeBlocks, packed, run, SLOW, tool } from './package-support.ts';

let project = '';
beforeAll(async () => {
  ({ project } = await packed());
}, SLOW);

const blocksOf = (page: string, language: string) =>
  codeBlocks(page).flatMap((block) => (block.language === language ? block.code : []));

function folderIn(name: string) {
  mkdirSync(join(project, name));
  return join(project, name);
}

function program(name: string, source: string) {
  writeFileSync(join(project, name), source);
  return join(project, name);
}

test('a CA, a request, a certificate, a PKCS#12 file and a revocation come from the manual, and OpenSSL agrees', async () => {
  const cwd = folderIn('authority');
  const steps = blocksOf('docs/issuing.md', 'sh');
  const next = () => run(cwd, 'sh', '-ec', steps.shift());
  const openssl = (line: string) => run(cwd, 'sh', '-ec', `openssl ${line} 2>&1`);
  const verify = 'verify -x509_strict -check_ss_sig -CAfile ca.pem';

  await next();
  expect(await openssl(`${verify} ca.pem`)).toContain('OK');
  expect(await openssl('x509 -noout -text -in ca.pem')).toMatch(
    /CA:TRUE.*Permitted:\s+DNS:internal\s+IP:10.0.0.0\/255.0.0.0/s,
  );

  expect(await next()).toContain('Verified for a server named db.internal');
  expect(await openssl('req -noout -verify -in db.internal.csr')).toContain('verify OK');
  const asServer = `${verify} -purpose sslserver -verify_hostname db.internal -verify_ip 10.0.0.5`;
  expect(await openssl(`${asServer} db.internal.pem`)).toContain('OK');
  const publicKey = await openssl('pkey -pubout -in db.internal.key');
  expect(await openssl('x509 -noout -pubkey -in db.internal.pem')).toBe(publicKey);

  await next();
  const unpacked = await openssl('pkcs12 -nodes -passin file:password.txt -in db.internal.p12');
  for (const file of ['db.internal.pem', 'db.internal.key'])
    expect(unpacked).toContain(readFileSync(join(cwd, file), 'utf8'));

  await next();
  expect(await openssl('crl -noout -text -CAfile ca.pem -in ca.crl')).toMatch(/verify OK.*Key Compromise/s);
  await expect(openssl(`${asServer} -crl_check -CRLfile ca.crl db.internal.pem`)).rejects.toThrow(
    'certificate revoked',
  );

  expect(steps).toEqual([]);
  for (const file of ['ca.key', 'db.internal.key', 'db.internal.p12'])
    expect(statSync(join(cwd, file)).mode & 0o777).toBe(0o600);
});

describe("the manual's code", () => {
  const source = () =>
    `${blocksOf('docs/issuing.md', 'ts')[0]}\nconsole.log(crl.slice(0, 24), p12[0], alone.key.length);`;
  const expected = '-----BEGIN X509 CRL----- 48 241\n';

  test.each([
    ['Node', () => [process.execPath]],
    ['Deno', () => [tool('deno'), 'run']],
    ['Bun', () => [tool('bun')]],
  ])('runs on %s', async (name, command) => {
    expect(await run(project, ...command(), program(`issue-${name}.js`, source()))).toBe(expected);
  });

  test.each(['node', 'browser'])('runs as one file that esbuild made for the platform %s', async (platform) => {
    const out = join(folderIn(`issue-${platform}`), 'bundle.js');
    const flags = ['--bundle', '--format=esm', `--platform=${platform}`, `--outfile=${out}`];
    await run(project, tool('esbuild'), program(`issue-${platform}-entry.js`, source()), ...flags);
    expect(await run(project, process.execPath, out)).toBe(expected);
  });
});

describe('pkijs and asn1js', () => {
  test('are imported by no module, and on Node are not read until something is written', async () => {
    const dist = join(project, 'node_modules/puretls/dist');
    const modules = readdirSync(dist, { recursive: true }).filter((file) => /\.c?js$/.test(file));
    const imports = /(from|import|require\() ?['"](pkijs|asn1js)['"]/;
    expect(modules.filter((file) => imports.test(readFileSync(join(dist, file), 'utf8')))).toEqual([]);
    const source = `
      import { createRequire } from 'node:module';
      import 'puretls';
      import 'puretls/node';
      import { createSelfSigned } from 'puretls/x509';
      const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((file) => file.endsWith('libraries.cjs'));
      console.log(isLoaded(), createSelfSigned({ names: ['a.test'] }) && isLoaded());`;
    expect(await run(project, process.execPath, program('on-demand.js', source))).toBe('false true\n');
  });

  test.each([
    [
      "export * from 'puretls'; export * as tls from 'puretls/node'; export { verifyChain, readIdentity } from 'puretls/x509';",
      false,
    ],
    ["export { createAuthority } from 'puretls/x509';", true],
  ])('are in the bundle of `%s`: %s', async (source, expected) => {
    const entry = program(`carries-${expected}.js`, source);
    for (const platform of ['node', 'browser']) {
      const out = join(project, `carries-${expected}-${platform}.js`);
      await run(
        project,
        tool('esbuild'),
        entry,
        '--bundle',
        '--format=esm',
        `--platform=${platform}`,
        '--external:node:*',
        `--outfile=${out}`,
      );
      const bundle = readFileSync(out, 'utf8');
      expect(bundle.includes('CertificateRevocationList'), platform).toBe(expected);
      expect(bundle).not.toContain(rootCertificates[0].slice(28, 90));
    }
  });
});

test("puretls/roots has Node's roots and their licence, and serves as cadata, ca and roots", async () => {
  const source = `
    import * as ssl from 'puretls';
    import * as tls from 'puretls/node';
    import { roots, rootsSource } from 'puretls/roots';
    import { readCertificates, TrustStore, verifyChain } from 'puretls/x509';
    const all = readCertificates(roots);
    const leaf = all.findLast(({ subject }) => subject.values('CN')[0] === 'ISRG Root X1');
    tls.createSecureContext({ ca: roots });
    console.log(JSON.stringify({
      counts: [all.length, ssl.create_default_context({ cadata: roots }).cert_store_stats().x509],
      path: verifyChain({ leaf, roots, purpose: 'any', time: new Date('2025-01-01') }).length,
      rootsSource,
      // Each root is found by the index, as it is in the same text with no index.
      areFound: [roots, roots + ' '].map((text) => new TrustStore(text)).map((store) => all.every(({ subject }) => store.find(subject).length > 0)),
    }));`;
  expect(JSON.parse(await run(project, process.execPath, program('roots.js', source)))).toEqual({
    counts: [rootCertificates.length, rootCertificates.length],
    path: 1,
    areFound: [true, true],
    rootsSource: expect.stringMatching(`Node.js ${process.version} .* \\d{4}-\\d\\d-\\d\\d$`),
  });
  expect(readFileSync(join(project, 'node_modules/puretls/dist/roots/mozilla.js'), 'utf8')).toContain(
    '@license MPL-2.0',
  );

  const cwd = folderIn('refresh');
  await run(cwd, 'sh', '-ec', blocksOf('docs/files.md', 'sh')[0]);
  expect(readFileSync(join(cwd, 'roots.pem'), 'utf8')).toContain(rootCertificates[0]);
});
