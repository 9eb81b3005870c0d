/** The command against servers that we didn't write, and on a real terminal. */
import { chownSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';
import { ESC, folder, listen, MAIN, puretls, start, startCommand, TRUST, tlsServer } from '../cli/support.ts';
import { pki } from '../support/pki.ts';
import { freePort, postgresUser, run, startServer } from './drivers/support.ts';

const { cert, key } = pki.server();

test('--starttls smtp delivers a message to smtp-server', async () => {
  const delivered = [];
  const onData = async (message, { secure }, done) => {
    delivered.push({ secure, body: await text(message) });
    done();
  };
  const smtp = new SMTPServer({ cert, key, authOptional: true, disableReverseLookup: true, onData });
  const address = await listen(smtp.on('error', () => {}).server);
  const client = startCommand(['connect', address, '--starttls', 'smtp', '--crlf', ...TRUST], { input: null });
  client.child.stdin.write('EHLO a.test\nMAIL FROM:<a@a.test>\nRCPT TO:<b@b.test>\nDATA\n');
  await client.until(/^354 /m);
  client.child.stdin.write('hello\n.\nQUIT\n');
  expect(await client.done).toMatchObject({ code: 0, stdout: expect.stringMatching(/^221 /m) });
  expect(delivered).toEqual([{ secure: true, body: 'hello\r\n' }]);
});

async function postgres() {
  const base = '/usr/lib/postgresql';
  const bin = existsSync(base) ? join(base, readdirSync(base).sort((a, b) => b - a)[0], 'bin') : '';
  const options = { ...postgresUser(), cwd: folder() };
  for (const [name, pem] of Object.entries({ cert, key })) writeFileSync(join(options.cwd, name), pem, { mode: 0o600 });
  if (options.uid) for (const name of ['', 'cert', 'key']) chownSync(join(options.cwd, name), options.uid, options.gid);
  await run(join(bin, 'initdb'), ['-D', 'data', '-U', 'tester', '--auth=trust', '--no-sync', '--no-locale'], options);
  const port = await freePort();
  const args = `-D data -h 127.0.0.1 -p ${port} --unix_socket_directories= --ssl=on --ssl_cert_file=../cert --ssl_key_file=../key`;
  onTestFinished(await startServer(join(bin, 'postgres'), args.split(' '), /ready to accept connections/, options));
  return `127.0.0.1:${port}`;
}

test('--starttls postgres queries PostgreSQL', async () => {
  const args = ['connect', await postgres(), '--starttls', 'postgres'];
  expect(JSON.parse((await puretls([...args, ...TRUST, '--json'])).stdout)).toMatchObject({ ok: true, verified: true });
  expect((await puretls(args)).code).toBe(1);

  const message = (type, body) => `${type}\0\0\0${String.fromCharCode(4 + body.length)}${body}`;
  const input =
    message('', '\0\x03\0\0user\0tester\0database\0postgres\0\0') +
    message('Q', "select 'over ' || version from pg_stat_ssl where pid = pg_backend_pid()\0") +
    message('X', '');
  expect(await puretls([...args, ...TRUST], { input })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('over TLSv1.3'),
  });
});

test('on a real terminal, ours are the only escapes', async () => {
  const address = await tlsServer({}, (socket) => socket.end(`${ESC}]0;title\x07`));
  const onTerminal = ['-c', 'import pty, sys; pty.spawn(sys.argv[1:])', process.execPath, MAIN];
  const { stdout } = await start('python3', [...onTerminal, 'connect', address, ...TRUST], { input: null }).done;
  expect(stdout).toContain(`${ESC}[32mverified`);
  expect(stdout).toContain('\\x1b]0;title\\x07');
  expect(stdout).not.toContain(`${ESC}]`);
});
