// Two server processes share a real Redis through examples/redis-session-store.js.
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { RedisSessionStore } from '../../examples/redis-session-store.js';
import { createClient } from '../../src/engine/index.ts';
import { MODERN_VERSIONS } from '../support/combinations.ts';
import { clientConfig } from '../support/engine.ts';
import { dial, HOST, own, ROOTS, start, temporaryFile } from '../support/loopback.ts';
import { converse } from '../support/openssl-peers.ts';
import { pki } from '../support/pki.ts';

async function startRedis(path: string) {
  const redis = start('redis-server', ['--port', 0, '--unixsocket', path, '--save', '']);
  await redis.printed(/ready to accept connections/i);
  return redis;
}

async function startFleet() {
  const path = temporaryFile();
  const redis = await startRedis(path);
  const script = fileURLToPath(new URL('peers/fleet-server.js', import.meta.url));
  const startServer = async () => {
    const child = start(process.execPath, [script, path, pki.server().certFile, pki.server().keyFile]);
    return { child, port: Number((await child.printed(/port (\d+)\./))[1]) };
  };
  return { redis, servers: await Promise.all([startServer(), startServer()]) };
}

/** One exchange from node:tls. */
async function visit({ port }, maxVersion, session = undefined) {
  const socket = own(tls.connect({ host: HOST, port, servername: 'localhost', ca: ROOTS, maxVersion, session }));
  const sessions = [session];
  socket.on('session', (fresh) => sessions.push(fresh)).write('hello');
  await once(socket, 'data');
  const resumed = socket.isSessionReused();
  await once(socket.end(), 'close');
  return { resumed, session: sessions.at(-1) };
}

async function freshSession({ port }) {
  const us = dial(port);
  await converse({ us, peer: { echoes: true } });
  return us.until(() => us.sessions[0]);
}

async function connectTo(server) {
  const socket = own(net.connect(server.port, HOST));
  await once(socket, 'connect');
  return { socket, server, from: socket.localPort };
}

/** Sends a client's first flight, and gives the early data that the server took from it. */
async function deliver({ socket, server, from }, flight) {
  socket.write(flight);
  await once(socket, 'data');
  socket.end();
  return (await server.child.printed(new RegExp(`from ${from}: \\[(.*)\\]`)))[1];
}

test.each(MODERN_VERSIONS)("each server resumes the other's sessions in %s", async (version) => {
  const { servers } = await startFleet();
  for (const [first, second] of [servers, servers.toReversed()]) {
    const { resumed, session } = await visit(first, version);
    expect(resumed).toBe(false);
    expect((await visit(second, version, session)).resumed).toBe(true);
  }
});

test('early data is accepted by the other server, and then by neither', async () => {
  const { servers } = await startFleet();
  const ours = { session: await freshSession(servers[0]), earlyData: Buffer.from('pay') };
  const outcomes = [];
  for (const { port } of [servers[1], ...servers]) {
    outcomes.push((await converse({ us: dial(port, ours), peer: { echoes: true } })).earlyData);
  }
  expect(outcomes).toEqual(['accepted', 'rejected', 'rejected']);
});

test('a flight that is replayed to both servers at once is accepted exactly once', async () => {
  const { servers } = await startFleet();
  for (let round = 0; round < 10; round++) {
    const [session, text] = [await freshSession(servers[round % 2]), `payment ${round}`];
    const flight = createClient(clientConfig({ session, earlyData: Buffer.from(text) })).takeOutput();
    const connections = await Promise.all([...servers, ...servers].map(connectTo));
    const taken = await Promise.all(connections.map((connection) => deliver(connection, flight)));
    expect(taken.sort()).toEqual(['', '', '', text]);
  }
});

test('while Redis is down, handshakes are full ones', async () => {
  const { redis, servers } = await startFleet();
  const { session } = await visit(servers[0], 'TLSv1.3');
  await redis.stop();
  expect((await visit(servers[0], 'TLSv1.3', session)).resumed).toBe(false);
});

test('the store reports errors, and connects again', async () => {
  const [path, errors, id] = [temporaryFile(), [], Buffer.from('id')];
  const store = new RedisSessionStore({ path }, (error) => errors.push(error));
  onTestFinished(() => store.close());
  expect(await store.get(id)).toBeNull();
  await startRedis(path);
  const value = Buffer.alloc(200_000, '\r\n');
  await store.set(id, value, 0);
  await store.set(id, value, 60);
  expect(await Promise.all([store.get(id), store.take(id), store.take(id)])).toEqual([value, value, null]);
  expect(errors).toMatchObject([{ code: 'ENOENT' }, { message: expect.stringMatching(/^ERR/) }]);
});
