import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { platform } from '../../../src/crypto/platform/index.ts';
import * as ssl from '../../../src/ssl/index.ts';
import { MAX_BUFFERED_PLAINTEXT } from '../../../src/wire/limits.ts';
import {
  clientAndNode,
  failureOf,
  nodeClient,
  nodeServer,
  ourListener,
  readAll,
  text,
  turn,
  until,
} from '../../socket/support.ts';
import { pki } from '../../support/pki.ts';

const MB = 1024 * 1024;

async function retrying(socket, call) {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (error instanceof ssl.SSLWantReadError) await socket.wait_readable();
      else if (error instanceof ssl.SSLWantWriteError) await socket.wait_writable();
      else throw error;
    }
  }
}

describe('bulk data', () => {
  async function echoed(socket, megabytes) {
    const block = randomBytes(MB);
    const [sent, received] = [createHash('sha1'), createHash('sha1')];
    const sending = (async () => {
      for (let i = 0; i < megabytes; i++) {
        block.writeUInt32BE(i);
        sent.update(block);
        await socket.write(block);
      }
      await socket.shutdown(ssl.SHUT_WR);
    })();
    for await (const chunk of socket) received.update(chunk);
    await sending;
    expect(received.digest('hex')).toBe(sent.digest('hex'));
  }

  test('100 MB goes to node:tls and comes back intact', async () => {
    const address = await nodeServer((peer) => peer.pipe(peer), { allowHalfOpen: true });
    const context = ssl.create_default_context({ cadata: pki.root.pem });
    await echoed(await ssl.connect(address, { context, suppress_ragged_eofs: false }), 100);
  }, 240_000);

  test('so it does from a server of ours, on the platform provider', async () => {
    const context = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER, { provider: platform });
    context.load_cert_chain(pki.server().cert, pki.server().key);
    const { listener, port } = await ourListener({ suppress_ragged_eofs: false }, context);
    const peer = nodeClient({ port, allowHalfOpen: true });
    peer.pipe(peer);
    await echoed((await listener.accept())[0], 100);
  });

  test('a reader that pauses pauses the transport', async () => {
    const { socket, peer, tcp } = await clientAndNode();
    const data = randomBytes(8 * MB);
    peer.end(data);
    await until(() => tcp.isPaused());
    for (let i = 0; i < 50; i++) await turn();
    expect(socket.pending()).toBeLessThan(2 * MAX_BUFFERED_PLAINTEXT);
    expect(tcp.bytesRead).toBeLessThan(MB);
    expect((await readAll(socket)).equals(data)).toBe(true);
  });

  test('writes that overlap keep their order, and wait as plaintext', async () => {
    const { socket, peer, tcp } = await clientAndNode();
    const parts = [randomBytes(16 * MB), ...Array.from({ length: 500 }, (_, i) => randomBytes(i))];
    const counts = Promise.all(parts.map((part) => socket.write(part)));
    expect(tcp.writableLength).toBeLessThan(MB);
    socket.close();
    expect((await readAll(peer)).equals(Buffer.concat(parts))).toBe(true);
    expect(await counts).toEqual(parts.map((part) => part.length));
  });
});

describe('reading and writing', () => {
  test('read gives at most nbytes, 1024 by default', async () => {
    const { socket, peer } = await clientAndNode();
    expect(await socket.read(0)).toHaveLength(0);
    peer.end(Buffer.alloc(1030, 'x'));
    expect(await socket.read()).toHaveLength(1024);
    expect(socket.pending()).toBe(6);
    expect(text(await socket.recv(2))).toBe('xx');
    expect(await socket.read(100)).toHaveLength(4);
    expect(await socket.read()).toHaveLength(0);
    expect(await socket.read()).toHaveLength(0);
  });

  test('reads that overlap are served in order', async () => {
    const { socket, peer } = await clientAndNode();
    const reads = Promise.all([socket.read(1), socket.read(2), socket.read(9), socket.read()]);
    peer.end('abcdef');
    expect((await reads).map(text)).toEqual(['a', 'bc', 'def', '']);
  });

  test('read and recv_into fill a buffer', async () => {
    const { socket, peer } = await clientAndNode();
    peer.end('abcdefghijklm');
    const buffer = Buffer.from('......');
    expect(await socket.read(2, buffer.subarray(1))).toBe(2);
    expect(text(buffer)).toBe('.ab...');
    expect(await socket.read(-1, buffer.subarray(3))).toBe(3);
    expect(await socket.recv_into(buffer, 1)).toBe(1);
    expect(text(buffer)).toBe('fabcde');
    expect(await socket.recv_into(new Uint16Array(2))).toBe(4);
    expect(await socket.read(100, new ArrayBuffer(8))).toBe(3);
    expect(await socket.recv_into(buffer)).toBe(0);
  });

  test('write takes text and any view, and counts bytes', async () => {
    const { socket, peer } = await clientAndNode();
    expect(await socket.write('é')).toBe(2);
    expect(await socket.write('')).toBe(0);
    expect(await socket.send(new DataView(new Uint8Array([0, 97, 0]).buffer, 1, 1))).toBe(1);
    expect(await socket.sendall(new Uint8Array([98]).buffer)).toBeUndefined();
    socket.close();
    expect(text(await readAll(peer))).toBe('éab');
  });

  test("a caller's mistakes are TypeErrors, and leave the socket usable", async () => {
    const { socket, peer } = await clientAndNode();
    const mistakes = [
      () => socket.read(-1),
      () => socket.read(1.5),
      () => socket.read(1, 'text'),
      () => socket.write(7),
      () => socket.recv(1, 2),
      () => socket.recv_into(new Uint8Array(1), 1, 2),
      () => socket.send('a', 1),
      () => socket.sendall('a', 1),
      () => socket.recvfrom(1),
      () => socket.sendto('a', ['localhost', 1]),
      () => socket.settimeout(-1),
      () => socket.settimeout(Number.NaN),
      () => socket.shutdown(3),
      () => socket.accept(),
      () => socket.connect(['127.0.0.1', socket.getpeername()[1]]),
      () => socket.recv_early_data(),
      () => new ssl.SSLSocket(),
    ];
    for (const mistake of mistakes) await expect(async () => mistake(), String(mistake)).rejects.toThrow(TypeError);
    peer.write('ok');
    expect(text(await socket.read())).toBe('ok');
  });

  test('key_update goes out by itself', async () => {
    const { socket, peer, tcp } = await clientAndNode();
    const before = tcp.bytesWritten;
    socket.key_update();
    expect(tcp.bytesWritten).toBeGreaterThan(before);
    await socket.write('after');
    expect(text((await once(peer, 'data'))[0])).toBe('after');
  });

  test('leaving the iterator leaves the socket open, and loses nothing', async () => {
    const { socket, peer } = await clientAndNode();
    peer.write('one');
    for await (const _ of socket) break;
    peer.write('two');
    const reader = socket.readable.getReader();
    expect(text((await reader.read()).value)).toBe('two');
    peer.write('three');
    expect(text(await socket.read())).toBe('three');
  });

  test('piping readable to writable echoes, and then frees the transport', async () => {
    const { socket, peer, tcp } = await clientAndNode();
    const piping = socket.readable.pipeTo(socket.writable);
    peer.end('echo');
    expect(text(await readAll(peer))).toBe('echo');
    await piping;
    await until(() => tcp.destroyed);
  });
});

describe('timeouts', () => {
  test('a read that times out loses no data', async () => {
    const { socket, peer } = await clientAndNode();
    socket.settimeout(0.02);
    expect(socket.gettimeout()).toBe(0.02);
    await expect(socket.read()).rejects.toMatchObject({ name: 'TimeoutError', code: 'ETIMEDOUT' });
    await expect(socket.wait_readable()).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    await expect(readAll(socket)).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    socket.settimeout(1e9);
    peer.write('late');
    expect(text(await socket.read())).toBe('late');
  });

  test('after a write times out nothing more is written, and reading goes on', async () => {
    const { socket, peer } = await clientAndNode();
    socket.settimeout(0.05);
    await expect(socket.write(Buffer.alloc(64 * MB))).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    await expect(socket.write('more')).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    socket.settimeout(null);
    peer.write('still here');
    expect(text(await socket.read())).toBe('still here');
  });
});

describe('non-blocking mode', () => {
  test('a read wants to read, and can be repeated with no wait between', async () => {
    const { socket, peer } = await clientAndNode();
    socket.setblocking(false);
    expect([socket.getblocking(), socket.gettimeout()]).toEqual([false, 0]);
    const error = await failureOf(socket.read());
    expect(error).toBeInstanceOf(ssl.SSLWantReadError);
    expect(error.args[0]).toBe(ssl.SSL_ERROR_WANT_READ);
    peer.write('now');
    let data = null;
    while (!data) data = await socket.read().catch(() => null);
    expect(text(data)).toBe('now');
  });

  test('a write that wants to write has sent nothing', async () => {
    const { socket, peer } = await clientAndNode();
    socket.setblocking(false);
    const block = Buffer.alloc(MB);
    let count = 0;
    let error = null;
    while (!error)
      await socket.write(block.fill(count)).then(
        () => count++,
        (thrown) => (error = thrown),
      );
    expect(error.args[0]).toBe(ssl.SSL_ERROR_WANT_WRITE);
    const received = readAll(peer);
    await retrying(socket, () => socket.write(block));
    socket.close();
    const expected = Array.from({ length: count + 1 }, (_, i) => Buffer.alloc(MB, i));
    expect((await received).equals(Buffer.concat(expected))).toBe(true);
  });

  test('a handshake, an exchange and unwrap, each driven by want errors', async () => {
    const { listener, address } = await ourListener();
    const context = ssl.create_default_context({ cadata: pki.root.pem });
    const tcp = net.connect(address[1], address[0]);
    const options = { server_hostname: 'localhost', do_handshake_on_connect: false, timeout: 0 };
    const socket = await context.wrap_socket(tcp, options);
    await expect(socket.do_handshake()).rejects.toThrow(ssl.SSLWantReadError);
    // The handshake ends between the want error and the wait, and no data follows it.
    const [peer] = await listener.accept();
    await socket.wait_readable();
    await socket.do_handshake();
    await retrying(socket, () => socket.write('ping'));
    await peer.write(await peer.read());
    expect(text(await retrying(socket, () => socket.read()))).toBe('ping');
    await expect(socket.unwrap()).rejects.toThrow(ssl.SSLWantReadError);
    const [plain] = await Promise.all([retrying(socket, () => socket.unwrap()), peer.unwrap()]);
    expect(plain).toBe(tcp);
    tcp.destroy();
  });
});

test('setblocking takes a boolean, 0 or 1, and timeout shows it', async () => {
  const { socket } = await clientAndNode({ timeout: 30 });
  for (const flag of [undefined, 'false', null]) expect(() => socket.setblocking(flag)).toThrow(TypeError);
  const after = (flag) => socket.setblocking(flag) ?? socket.timeout;
  expect([socket.timeout, ...[false, true, 0, 1].map(after)]).toEqual([30, 0, null, 0, null]);
});
