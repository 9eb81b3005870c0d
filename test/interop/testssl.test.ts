// testssl.sh scans a server that has our defaults.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { HOST, start, temporaryFile } from '../support/loopback.ts';
import { serve, serverContext } from './peers/web-server.ts';

test('no weakness of protocol or cipher', { timeout: 600_000 }, async () => {
  const port = await serve(serverContext('p256', 'rsa'));
  const report = temporaryFile();
  const scanner = start('testssl', [
    ['--nodns', 'none', '--ip', HOST, '--warnings', 'off', '--quiet', '--color', 0, '--jsonfile', report],
    ['--protocols', '--standard', '--pfs', '--vulnerable', `${HOST}:${port}`],
  ]);
  scanner.endInput();
  await scanner.exited;
  // An engine_problem is about the openssl command that the scanner uses.
  const findings = JSON.parse(readFileSync(report, 'utf8')).filter(({ id }) => id !== 'engine_problem');
  expect(findings.filter(({ severity }) => !['OK', 'INFO'].includes(severity))).toEqual([]);
  // A scan that stopped early would have found nothing too.
  const passed = findings.filter(({ severity }) => severity === 'OK').map(({ id }) => id);
  expect(passed).toEqual(
    expect.arrayContaining([
      'SSLv3',
      'TLS1_2',
      'TLS1_3',
      'cipherlist_STRONG',
      'PFS',
      'heartbleed',
      'CCS',
      'ROBOT',
      'RC4',
    ]),
  );
});
