/** Input far past each limit is refused by a process with a heap of 128 MB. It runs dist/, which `npm test` builds. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { HOSTILE_CHAINS } from '../x509/hostile-chains.js';

test('each hostile input is refused, and for its own reason', () => {
  const script = fileURLToPath(new URL('hostile.js', import.meta.url));
  const output = execFileSync(process.execPath, ['--max-old-space-size=128', script], { timeout: 55_000 });
  expect(JSON.parse(output)).toEqual({
    'records of 64 KiB': 'PACKET_LENGTH_TOO_LONG',
    'a message of 16 MiB': 'EXCESSIVE_MESSAGE_SIZE',
    'empty records': 'TOO_MANY_EMPTY_RECORDS',
    decoys: 'TOO_MANY_EMPTY_RECORDS',
    warnings: 'TOO_MANY_WARN_ALERTS',
    'key updates': 'TOO_MANY_KEY_UPDATES',
    tickets: 'TOO_MANY_POST_HANDSHAKE_MESSAGES',
    'early data': 'TOO_MUCH_EARLY_DATA',
    'input after close_notify': 'TOO_MUCH_BUFFERED_INPUT',
    'input during a callback': 'TOO_MUCH_BUFFERED_INPUT',
    '16,000 extensions': 'NO_SHARED_CIPHER',
    '60,000 certificates': 'BAD_CERTIFICATE',
    'a certificate nested 50,000 deep': 'BAD_CERTIFICATE',
    'an RSA modulus of 1,600,000 bits': 'UNSUPPORTED_KEY',
    'an RSA exponent of 2,000 bits': 'UNSUPPORTED_KEY',
    'BER nested 100,000 deep': 'MALFORMED',
    'BER of 2,000,000 values': 'MALFORMED',
    'a file of 500,000 blocks': 'LIMIT_EXCEEDED',
    '2^31 rounds of PBKDF2': 'LIMIT_EXCEEDED',
    'scrypt with 1 GiB': 'LIMIT_EXCEEDED',
    ...Object.fromEntries(Object.keys(HOSTILE_CHAINS).map((name) => [name, 'WORK_LIMIT_EXCEEDED'])),
  });
});
