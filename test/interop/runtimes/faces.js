// Run by each runtime beside the installed package: the other entry points, against the node:tls server at a port.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import net from 'node:net';
import process from 'node:process';
import * as ssl from 'puretls';
import tls from 'puretls/node';
import { platform } from 'puretls/platform';
import { createSelfSigned } from 'puretls/x509';
import { differencesFromNoble } from './parity.js';

const [host, port, request] = ['127.0.0.1', Number(process.argv[2]), 'GET / HTTP/1.0\r\n\r\n'];
const read = (name) => readFileSync(name, 'utf8');

async function lengthOf(stream) {
  let length = 0;
  for await (const chunk of stream) length += chunk.length;
  return length;
}

function standIn() {
  const files = { ca: read('ca.pem'), cert: read('alice.pem'), key: read('alice.key') };
  const socket = tls.connect({ host, port, servername: 'localhost', ...files });
  socket.write(request);
  return lengthOf(socket);
}

async function onPlatform() {
  const context = ssl.create_default_context({ cafile: 'ca.pem', provider: platform });
  context.load_cert_chain('alice.pem', 'alice.key');
  const socket = await ssl.connect([host, port], { context, server_hostname: 'localhost' });
  await socket.write(request);
  return lengthOf(socket).finally(() => socket.close());
}

/** TLS, plain text and TLS again on one pair of sockets. */
async function rewrapped(pair) {
  const { cert, key } = createSelfSigned({ names: ['a.test'] });
  const verifying = { cert_reqs: ssl.CERT_REQUIRED, ca_certs: cert, server_hostname: 'a.test' };
  const serving = { server_side: true, certfile: cert, keyfile: key };
  const wrap = ([a, b]) => Promise.all([ssl.wrap_socket(a, verifying), ssl.wrap_socket(b, serving)]);
  const [client, server] = await wrap(await Promise.all((await wrap(pair)).map((socket) => socket.unwrap())));
  await client.write('again');
  const text = new TextDecoder().decode(await server.read());
  await Promise.all([client.close(), server.close()]);
  return text;
}

async function nodePair() {
  const server = net.createServer().listen(0, host);
  await once(server, 'listening');
  const client = net.connect(server.address().port, host);
  const [accepted] = await once(server, 'connection');
  server.close();
  return [client, accepted];
}

function denoPair() {
  const listener = Deno.listen({ hostname: host, port: 0 });
  return Promise.all([Deno.connect(listener.addr), listener.accept()]).finally(() => listener.close());
}

const results = {
  standIn: await standIn(),
  platform: await onPlatform(),
  differences: differencesFromNoble(platform),
  rewrapped: await rewrapped(await nodePair()),
  rewrappedOwn: await rewrapped(await (globalThis.Deno ? denoPair() : nodePair())),
};
console.log(JSON.stringify(results));
