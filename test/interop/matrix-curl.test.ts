// curl fetches a page from our server in every modern combination.
import { expect, test } from 'vitest';
import { COMBINATIONS, clientGroups } from '../support/combinations.ts';
import { HOST, ROOTS_FILE, start } from '../support/loopback.ts';
import { serve, serverContext } from './peers/web-server.ts';

test.each(COMBINATIONS)('$version $suite $group $key', async (combination) => {
  const { version, suite, group, key } = combination;
  const context = serverContext(key);
  // A TLS 1.2 client may have to list two groups.
  if (version === 'TLSv1.2') context.set_groups([group]);
  const port = await serve(context);
  const curl = start('curl', [
    ['--disable', '--silent', '--show-error', '--fail', '--noproxy', '*', '--cacert', ROOTS_FILE],
    version === 'TLSv1.3' ? ['--tlsv1.3', '--tls13-ciphers', suite] : ['--tls-max', '1.2', '--ciphers', suite],
    ['--curves', clientGroups(combination).join(':')],
    ['--resolve', `localhost:${port}:${HOST}`, `https://localhost:${port}/`],
  ]);
  expect(JSON.parse(await curl.succeeded())).toMatchObject({ version, suite, group });
});
