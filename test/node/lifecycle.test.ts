/** Giving up, failing and leaving at each stage of a connection, on node:tls and on us alike. */
import { EventEmitter, once } from 'node:events';
import net from 'node:net';
import { PassThrough, Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { pki } from '../support/pki.ts';
import { closed, eachModule, identity, listen, pairing, readAll, tracked } from './harness.ts';

eachModule((tls) => {
  const { serve, dial } = pairing(tls, tls);

  test.each(['end', 'destroySoon'])('%s gives up on a server that never answers', async (method) => {
    const silent = net.createServer((socket) => tracked(socket).resume());
    const socket = dial(await listen(silent), { timeout: 10 });
    socket.once('timeout', () => socket[method]());
    await closed(socket.resume());
    expect([socket.pending, socket.readyState]).toEqual([true, 'closed']);
  });

  test("a write that never left fails after 'close', not within destroy", async () => {
    const socket = dial((await serve()).port);
    const events = [];
    socket.on('close', () => events.push('close'));
    await new Promise((resolve) => {
      socket.write('lost', (error) => resolve(events.push(error.code)));
      socket.destroy();
      events.push('destroyed');
    });
    expect(events).toEqual(['destroyed', 'close', 'ERR_SOCKET_CLOSED_BEFORE_CONNECTION']);
  });

  test('pauseOnConnect shakes hands, and holds the data until resume', async () => {
    const { server, port } = await serve({ pauseOnConnect: true }, () => {});
    const client = dial(port).end('held');
    const [[peer]] = await Promise.all([once(server, 'secureConnection'), once(client, 'finish')]);
    const all = readAll(peer);
    expect(peer.isPaused()).toBe(true);
    peer.resume();
    expect(String(await all)).toBe('held');
  });

  test('pipeline into a slow reader, with the bytes counted', async () => {
    const socket = dial((await serve()).port);
    const slow = new Writable({ write: (_chunk, _encoding, done) => setImmediate(done) });
    await Promise.all([pipeline(Readable.from(Array(20).fill(Buffer.alloc(50_000))), socket), pipeline(socket, slow)]);
    expect([socket.bytesWritten, socket.bytesRead]).toEqual([1_000_000, 1_000_000]);
  });

  test('under captureRejections, a listener that rejects costs only its connection', async () => {
    EventEmitter.captureRejections = true;
    const server = tls.createServer(identity(pki.server()), () => Promise.reject(new Error('mine')));
    EventEmitter.captureRejections = false;
    dial(await listen(server));
    const [peer] = await once(server, 'secureConnection');
    expect((await once(peer, 'error'))[0].message).toBe('mine');
  });

  test('a session of the wrong type throws at once', () => {
    expect(() => dial(0, { socket: new PassThrough(), session: 1 })).toThrow(
      expect.objectContaining({ code: 'ERR_INVALID_ARG_TYPE' }),
    );
  });
});
