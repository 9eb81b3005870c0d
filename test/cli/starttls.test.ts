import tls from 'node:tls';
import { describe, expect, test } from 'vitest';
import { MAX_STARTTLS_BYTES } from '../../src/wire/limits.ts';
import { pki } from '../support/pki.ts';
import { ESC, puretls, TRUST, tcpServer } from './support.ts';

/** The greeting, then the reply to each thing that the client says. */
const SCRIPTS = {
  smtp: ['220-mail\r\n220 ready\r\n', '250-mail\r\n250-STARTTLS\r\n250 8BITMIME\r\n', '220 go ahead\r\n'],
  imap: ['* OK ready\r\n', '* CAPABILITY IMAP4rev2\r\ntls OK go ahead\r\n'],
  postgres: ['', 'S'],
};
const SAID = {
  smtp: 'EHLO [127.0.0.1]\r\nSTARTTLS\r\n',
  imap: 'tls STARTTLS\r\n',
  postgres: '\x00\x00\x00\x08\x04\xd2\x16\x2f',
};

function echoOverTls(socket) {
  const { cert, key } = pki.server();
  const secure = new tls.TLSSocket(socket, { isServer: true, cert, key }).on('error', () => {});
  secure.pipe(secure);
}

async function attempt(protocol, [greeting, ...replies], afterwards = echoOverTls, args = ['-q']) {
  let said = '';
  const address = await tcpServer((socket) => {
    socket.write(greeting);
    socket.on('data', function reply(data) {
      said += data.toString('latin1');
      socket.write(replies.shift() ?? '');
      if (replies.length === 0) afterwards(socket.off('data', reply));
    });
  });
  const run = await puretls(['connect', address, '--starttls', protocol, ...TRUST, ...args], { input: 'secret' });
  return { ...run, said };
}

describe.each(Object.entries(SCRIPTS))('%s', (protocol, script) => {
  test('upgrades', async () => {
    expect(await attempt(protocol, script)).toMatchObject({ code: 0, stdout: 'secret', said: SAID[protocol] });
  });

  test('refuses plain bytes that come with the go-ahead', async () => {
    const run = await attempt(protocol, script.with(-1, `${script.at(-1)}injected\r\n`));
    expect(run).toMatchObject({ code: 5, stdout: '', stderr: expect.stringContaining('10 plain bytes followed') });
  });

  test('refuses plain bytes that come later', async () => {
    const run = await attempt(protocol, script, (socket) => socket.once('data', () => socket.write('injected\r\n')));
    expect(run).toMatchObject({ code: 5, stdout: '' });
  });
});

test.each([
  ['smtp', [`554 go${ESC}[2J away\r\n`], 'go\\x1b[2J away'],
  ['smtp', ['220 hi\r\n', '250-STARTTLS\r\n250 SIZE\r\n'], 'does not offer STARTTLS'],
  ['smtp', SCRIPTS.smtp.with(-1, '454 not now\r\n'), 'refused STARTTLS: 454 not now'],
  ['imap', ['* PREAUTH welcome\r\n'], 'PREAUTH'],
  ['imap', ['* OK\r\n', 'tls BAD what\r\n'], 'refused STARTTLS'],
  ['postgres', ['', 'N'], 'TLS turned off'],
  ['postgres', ['', 'Eanything'], 'did not answer'],
])('%s: %j is a failure, and nothing goes out in the clear', async (protocol, script, message) => {
  const { code, stderr, said } = await attempt(protocol, script);
  expect(stderr).toContain(message);
  expect(said).not.toContain('secret');
  expect(code).toBe(5);
});

test('a server that hangs up is a failure', async () => {
  const address = await tcpServer((socket) => socket.end('220 unfinished'));
  const run = await puretls(['connect', address, '--starttls', 'smtp']);
  expect(run).toMatchObject({ code: 5, stderr: expect.stringContaining('closed the connection before TLS') });
});

test('the plain text is bounded', async () => {
  const reply = 'tls OK\r\n';
  const script = (total) => [`${'* OK '.padEnd(total - reply.length - 2, 'x')}\r\n`, reply];
  expect((await attempt('imap', script(MAX_STARTTLS_BYTES))).code).toBe(0);
  expect((await attempt('imap', script(MAX_STARTTLS_BYTES + 1))).stderr).toContain('bytes before TLS');
  expect((await attempt('imap', ['x'.repeat(MAX_STARTTLS_BYTES + 1)])).stderr).toContain('bytes before TLS');
});

test('--trace shows the plain text too', async () => {
  const { stderr } = await attempt('smtp', SCRIPTS.smtp, echoOverTls, ['--trace']);
  expect(stderr).toMatch(/220 go ahead.*ClientHello/s);
});
