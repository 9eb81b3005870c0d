/** STARTTLS, `unwrap` and wrapping again, with CPython (starttls.py) at the other end. */
import { once } from 'node:events';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import * as ssl from '../../../src/ssl/index.ts';
import { listen, run, text } from '../../ssl/peers.ts';
import { pki } from '../../support/pki.ts';
import { script } from './oracle.ts';

async function expectPlain(tcp, wanted) {
  const received = [];
  while (received.length < wanted.length) {
    const byte = tcp.read(1);
    if (byte) received.push(byte[0]);
    else await once(tcp, 'readable');
  }
  expect(text(received)).toBe(wanted);
}

async function meet(server_side, style, version) {
  const { certFile, keyFile } = server_side ? pki.client() : pki.server();
  const start = (role, port) =>
    run('python3', [script('starttls.py'), role, style, version, pki.root.file, certFile, keyFile, port]);
  if (server_side) {
    const server = net.createServer();
    const python = start('client', await listen(server));
    return { python, tcp: (await once(server, 'connection'))[0] };
  }
  const python = start('server', 0);
  const tcp = net.connect(Number((await python.until(/port (\d+)\n/))[1]), '127.0.0.1');
  onTestFinished(() => void tcp.destroy());
  return { python, tcp };
}

const cases = ['client', 'server'].flatMap((role) =>
  ['TLSv1_3', 'TLSv1_2'].flatMap((version) => ['socket', 'shared'].map((style) => [role, version, style])),
);

test.each(cases)('as the %s in %s, with the %s style of close_notify', async (role, version, style) => {
  const server_side = role === 'server';
  const { python, tcp } = await meet(server_side, style, version);
  const { certFile: certfile, keyFile: keyfile } = server_side ? pki.server() : pki.client();
  const options = { server_side, certfile, keyfile, cert_reqs: ssl.CERT_REQUIRED, ca_certs: pki.root.file };
  const converse = async () => {
    for (let round = 0; round < 2; round++) {
      if (server_side) await expectPlain(tcp, 'STARTTLS\n');
      tcp.write(server_side ? 'OK\n' : 'STARTTLS\n');
      if (!server_side) await expectPlain(tcp, 'OK\n');
      const secure = await ssl.wrap_socket(tcp, { ...options, server_hostname: server_side ? null : 'localhost' });
      expect(secure.version()).toBe(version.replace('_', '.'));
      expect(text(await secure.read())).toBe('secret from python\n');
      await secure.write('secret from puretls\n');
      expect(await secure.unwrap()).toBe(tcp);
      tcp.write('plain from puretls\n');
      await expectPlain(tcp, 'plain from python\n');
    }
  };
  await Promise.all([converse(), python.until(/finished/)]);
});
