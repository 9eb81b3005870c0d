/** Runs the example at the head of docs/engine.md, as it stands there, against node:tls. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { createClient } from '../../src/engine/index.ts';
import { pki } from '../support/pki.ts';

const [, example] = /```js\n(.*?)```/s.exec(readFileSync(new URL('../../docs/engine.md', import.meta.url), 'utf8'));
const request = new Function('createClient', `${example.replace(/^import .*|^export /gm, '')}; return request;`)(
  createClient,
);

async function transportToEchoServer() {
  const { cert, key } = pki.server('p256');
  const server = tls.createServer({ cert, key }, (peer) => peer.once('data', (data) => peer.end(`got ${data}`)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const socket = net.connect(server.address().port, '127.0.0.1');
  onTestFinished(() => {
    socket.destroy();
    server.close();
  });
  const chunks = socket[Symbol.asyncIterator]();
  return { send: (bytes) => socket.write(bytes), receive: async () => (await chunks.next()).value ?? null };
}

test('it gets a reply', async () => {
  const reply = await request(await transportToEchoServer(), 'localhost', pki.root.pem, Buffer.from('ping'));
  expect(String(Buffer.concat(reply))).toBe('got ping');
});

test('it refuses a server under another root', async () => {
  const reply = request(await transportToEchoServer(), 'localhost', pki.unknownRoot.pem, Buffer.from('ping'));
  await expect(reply).rejects.toMatchObject({ reason: 'CERTIFICATE_VERIFY_FAILED' });
});
