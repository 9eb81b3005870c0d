// Records the conversations of test/support/conversations.js with the openssl command, into vectors/conversations.
// Run it after any change to the bytes that the engine sends: npm run build && node scripts/record-conversations.js
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import * as engine from '../dist/engine/index.js';
import { readIdentity } from '../dist/x509/files/identity.js';
import { Child } from '../test/support/child.js';
import { ANSWER, CONVERSATIONS, Player, pkiFile, QUESTION, recordingFile } from '../test/support/conversations.js';

const HOST = '127.0.0.1';
const NOW = Date.UTC(2026, 0, 1);
const peer = execFileSync('openssl', ['version'], { encoding: 'utf8' }).match(/^\S+ \S+/)[0];
const work = mkdtempSync(join(tmpdir(), 'puretls-record-'));
const children = [];

function openssl(...args) {
  const common = ['-CAfile', pkiFile('root.pem'), '-verify_return_error'];
  children.push(new Child('openssl', [...args.flat(9), ...common].filter(Boolean)));
  return children.at(-1);
}

const identity = (leaf) => [
  ['-cert', pkiFile(`${leaf}.pem`), '-key', pkiFile(`${leaf}.key`)],
  ['-cert_chain', pkiFile('intermediate.pem')],
];

/** Plays one connection, and gives what passed in the order in which it did. */
async function record(player, socket) {
  const flights = [];
  const send = (bytes) => {
    if (bytes.length === 0) return;
    flights.push({ sent: bytes.toString('hex') });
    socket.write(bytes);
  };
  send(player.open());
  for await (const bytes of socket) {
    // Pieces that drew no reply are joined, so that a recording doesn't depend on how TCP cut them.
    if (flights.at(-1)?.received) flights.at(-1).received += bytes.toString('hex');
    else flights.push({ received: bytes.toString('hex') });
    send(player.hear(bytes));
    if (player.outcome.closed) return flights;
  }
  throw new Error('OpenSSL ended the connection early');
}

async function* asClient({ key, clientKey, retry, openssl: more }, count) {
  const server = openssl(
    ['s_server', '-rev', '-accept', `${HOST}:0`, identity(`server-${key}`), more],
    [clientKey && ['-Verify', 5], retry && ['-groups', 'P-384']],
  );
  const port = Number((await server.printed(/ACCEPT .*:(\d+)\s/))[1]);
  for (let i = 0; i < count; i++) yield net.connect(port, HOST);
}

async function* asServer({ name, clientKey, retry, openssl: more }, count) {
  const listener = net.createServer().listen(0, HOST).unref();
  await once(listener, 'listening');
  for (let i = 0; i < count; i++) {
    const client = openssl(
      ['s_client', '-connect', `${HOST}:${listener.address().port}`, '-servername', 'localhost', more],
      retry && ['-groups', 'X25519:P-384'],
      [i === 0 ? '-sess_out' : '-sess_in', join(work, name), clientKey && identity(`client-${clientKey}`)],
    );
    client.send(QUESTION);
    const answered = client.printed(ANSWER).then(() => client.endInput());
    yield (await once(listener, 'connection'))[0];
    await answered;
    await client.succeeded();
  }
}

try {
  for (const conversation of CONVERSATIONS) {
    const player = new Player({ ...engine, readIdentity }, conversation, NOW);
    const sockets = (conversation.role === 'client' ? asClient : asServer)(conversation, conversation.resume ? 2 : 1);
    const connections = [];
    for await (const socket of sockets) connections.push(await record(player, socket));
    const file = recordingFile(conversation);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, `${JSON.stringify({ peer, now: NOW, connections }, null, 2)}\n`);
  }
  console.log(`recorded ${CONVERSATIONS.length} conversations with ${peer}`);
} finally {
  await Promise.all(children.map((child) => child.stop()));
  rmSync(work, { recursive: true });
}
