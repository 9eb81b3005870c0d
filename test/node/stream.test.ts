import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Duplex, PassThrough } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { pki } from '../support/pki.ts';
import {
  closed,
  eachModule,
  eachPairing,
  echo,
  failure,
  identity,
  listen,
  pairing,
  readAll,
  tracked,
} from './harness.ts';

const ca = pki.root.pem;

eachPairing(({ clientTls, serverTls, serve, dial, connected }) => {
  test('events come in order, and writes made before the handshake arrive', async () => {
    const client = dial((await serve()).port);
    const events = [];
    for (const name of ['connect', 'secureConnect', 'finish', 'end', 'close']) client.on(name, () => events.push(name));
    expect(client).toMatchObject({ connecting: true, pending: true, readyState: 'opening' });
    client.write('one ');
    client.cork();
    client.write('74776f20', 'hex');
    client.end(new TextEncoder().encode('three'));
    const [reply, hadError] = await Promise.all([readAll(client), closed(client)]);
    expect([String(reply), hadError]).toEqual(['one two three', false]);
    expect(events).toEqual(['connect', 'secureConnect', 'finish', 'end', 'close']);
    expect([client.bytesRead, client.getPeerCertificate(), client.getProtocol()]).toEqual([13, null, null]);
  });

  test('4 MB, there and back', async () => {
    const data = randomBytes(4 << 20);
    const client = dial((await serve({ allowHalfOpen: true })).port).end(data);
    expect((await readAll(client)).equals(data)).toBe(true);
  });

  test('half-close: the answer comes after the end of the question', async () => {
    const answer = async (socket) => socket.end(`got ${await readAll(socket)}`);
    const client = dial((await serve({ allowHalfOpen: true }, answer)).port).end('all of it');
    expect(String(await readAll(client))).toBe('got all of it');
  });

  test('a reader that pauses stops the writer, and loses nothing', async () => {
    const { client, peer } = await connected();
    const chunk = Buffer.alloc(1 << 16);
    let sent = 0;
    // Until a write stays unfinished for a few turns of the loop: the kernel's buffers are full.
    for (let stalled = 0; stalled < 20; ) {
      stalled = peer.writableLength > 0 ? stalled + 1 : 0;
      if (stalled === 0) {
        peer.write(chunk);
        sent += chunk.length;
      }
      await new Promise(setImmediate);
      expect(sent).toBeLessThan(64 << 20);
    }
    expect(client.readableLength).toBeLessThan(1 << 20);
    peer.end();
    expect((await readAll(client)).length).toBe(sent);
  });

  test('an end without close_notify is an end, after all the data', async () => {
    const { server, port } = await serve({}, (socket) =>
      socket.once('data', () => socket.write('bye', () => raw.end())),
    );
    let raw = null;
    server.on('connection', (socket) => (raw = socket));
    const client = dial(port);
    client.write('hello');
    expect(String(await readAll(client))).toBe('bye');
  });

  test('destroySoon delivers what was written', async () => {
    const data = randomBytes(300_000);
    const { port } = await serve({}, (socket) => socket.write(data, () => socket.destroySoon()));
    expect((await readAll(dial(port))).equals(data)).toBe(true);
  });

  test("early writes stay unsent if a 'secureConnect' listener destroys the socket", async () => {
    const { server, port } = await serve({ maxVersion: 'TLSv1.2' }, () => {});
    const client = dial(port).on('secureConnect', () => client.destroy());
    client.write('secret');
    const [peer] = await once(server, 'secureConnection');
    await closed(peer.resume());
    expect(peer.bytesRead).toBe(0);
  });

  test('the members of a net.Socket', async () => {
    const { client, peer, port } = await connected();
    expect(client).toBeInstanceOf(Duplex);
    expect(client).toBeInstanceOf(clientTls.TLSSocket);
    expect(client.setNoDelay().setKeepAlive(true, 1000).setTimeout(0).unref().ref()).toBe(client);
    expect(client).toMatchObject({
      remoteAddress: '127.0.0.1',
      remotePort: port,
      remoteFamily: 'IPv4',
      readyState: 'open',
    });
    expect(client.address()).toEqual({ address: '127.0.0.1', family: 'IPv4', port: peer.remotePort });
    expect([client.localPort, client.socket]).toEqual([peer.remotePort, undefined]);
    expect([client.setMaxSendFragment(100), client.setMaxSendFragment(512)]).toEqual([false, true]);
    client.write(Buffer.alloc(2000));
    expect(client.bytesWritten).toBe(2000);
    expect((await once(peer, 'data'))[0].length).toBe(512);
  });

  test("'timeout' is only a notice", async () => {
    const client = dial((await serve()).port, { timeout: 20 });
    await once(client, 'timeout');
    expect([client.timeout, await echo(client)]).toEqual([20, 'ping']);
  });

  test('a reset is ECONNRESET', async () => {
    const { server, port } = await serve();
    const client = dial(port);
    const [[raw]] = await Promise.all([once(server, 'connection'), echo(client)]);
    raw.resetAndDestroy();
    const [[error], hadError] = await Promise.all([once(client, 'error'), closed(client)]);
    expect([error.code, hadError]).toEqual(['ECONNRESET', true]);
  });

  test('STARTTLS on both sides, with the plain phase still listening', async () => {
    const port = await listen(
      net.createServer((plain) =>
        plain.once('data', () => {
          plain.write('go');
          const secure = tracked(new serverTls.TLSSocket(plain, { isServer: true, ...identity(pki.server()) }));
          secure.pipe(secure);
        }),
      ),
    );
    const plain = net.connect(port, '127.0.0.1');
    const heard = [];
    plain.on('data', (chunk) => heard.push(String(chunk)));
    await echo(plain, 'STARTTLS');
    const secure = tracked(clientTls.connect({ socket: plain, ca }));
    expect([await echo(secure), secure.authorized, heard]).toEqual(['ping', true, ['go']]);
    plain.destroy();
    expect(await closed(secure)).toBe(false);
  });

  test('a socket that is still connecting, and TLS inside TLS', async () => {
    const inner = serverTls.createServer(identity(pki.server('p384')), (socket) => tracked(socket).pipe(socket));
    const { port } = await serve({}, (socket) => inner.emit('connection', socket));
    const outer = tracked(clientTls.connect({ socket: net.connect(port, '127.0.0.1'), ca }));
    await once(outer, 'secureConnect');
    const client = tracked(clientTls.connect({ socket: outer, ca }));
    expect([await echo(client), client.getPeerCertificate().nistCurve]).toEqual(['ping', 'P-384']);
  });

  test('any Duplex', async () => {
    const [up, down] = [new PassThrough(), new PassThrough()];
    const end = (readable, writable) => Duplex.from({ readable, writable }).on('error', () => {});
    const secure = tracked(new serverTls.TLSSocket(end(up, down), { isServer: true, ...identity(pki.server()) }));
    secure.pipe(secure);
    expect(await echo(tracked(clientTls.connect({ socket: end(down, up), ca })))).toBe('ping');
  });
});

eachModule((tls) => {
  const { serve, dial } = pairing(tls, tls);

  test("connect's overloads", async () => {
    const { port } = await serve();
    const folder = mkdtempSync(join(tmpdir(), 'puretls-'));
    const local = tls.createServer(identity(pki.server()), tracked).listen(join(folder, 'socket'));
    onTestFinished(() => {
      local.close();
      rmSync(folder, { recursive: true, force: true });
    });
    const forms = [
      [port, '127.0.0.1', { ca }],
      [String(port), { host: '127.0.0.1', ca }],
      [join(folder, 'socket'), { ca }],
      [
        {
          port,
          host: 'a.puretls.test',
          ca,
          lookup: (_, __, done) => done(null, [{ address: '127.0.0.1', family: 4 }]),
        },
      ],
    ];
    for (const args of forms) {
      const socket = await new Promise((resolve, reject) => {
        tracked(
          tls.connect(...args, function () {
            resolve(this);
          }),
        ).on('error', reject);
      });
      expect(socket.authorized).toBe(true);
    }
  });

  test('a TLSSocket made by hand is a client that leaves the verdict to its owner', async () => {
    const plain = net.connect((await serve(identity(pki.server('expired')))).port, '127.0.0.1');
    await once(plain, 'connect');
    const secure = tracked(new tls.TLSSocket(plain, { ca }));
    expect(await echo(secure)).toBe('ping');
    expect([secure.authorized, secure.ssl.verifyError().code]).toEqual([false, 'CERT_HAS_EXPIRED']);
  });

  test("a server's socket needs no 'error' listener, and a client's has none", async () => {
    const accepted = [];
    const server = tls.createServer(identity(pki.server()), (socket) => accepted.push(socket.resume()));
    const plain = net.connect(await listen(server), '127.0.0.1');
    const client = tls.connect({ socket: plain, ca });
    expect(client.listenerCount('error')).toBe(0);
    tracked(client);
    await once(server, 'secureConnection');
    plain.resetAndDestroy();
    await closed(accepted[0]);

    const starting = net.createServer();
    tracked(net.connect(await listen(starting), '127.0.0.1')).write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    const secure = new tls.TLSSocket((await once(starting, 'connection'))[0], {
      isServer: true,
      ...identity(pki.server()),
    });
    const error = await new Promise((resolve) => secure.on('_tlsError', resolve));
    expect(error.code).toBe('ERR_SSL_HTTP_REQUEST');
  });

  test('a write after the peer has ended is EPIPE', async () => {
    const client = dial((await serve({}, (socket) => socket.end())).port);
    await closed(client.resume());
    expect((await new Promise((resolve) => client.write('late', resolve))).code).toBe('EPIPE');
  });

  test('a closed port', async () => {
    const { server, port } = await serve();
    await once(server.close(), 'close');
    const client = dial(port);
    const written = new Promise((resolve) => client.write('x', resolve));
    expect(await failure(client)).toMatchObject({ code: 'ECONNREFUSED', port });
    expect(await written).toBeInstanceOf(Error);
  });

  test('a server that hangs up, and one that is not TLS', async () => {
    const answering = (text) =>
      listen(net.createServer((socket) => tracked(socket).once('data', () => socket.end(text))));
    const port = await answering('');
    expect(await failure(dial(port))).toMatchObject({
      code: 'ECONNRESET',
      message: 'Client network socket disconnected before secure TLS connection was established',
      port,
    });
    const http = await answering('HTTP/1.1 400 Bad Request\r\n\r\n');
    expect((await failure(dial(http))).code).toBe('ERR_SSL_WRONG_VERSION_NUMBER');
  });

  test.each([
    ['hangs up', (socket) => socket.end(), 'ECONNRESET'],
    ['speaks HTTP', (socket) => socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'), 'ERR_SSL_HTTP_REQUEST'],
    ['is silent', () => {}, 'ERR_TLS_HANDSHAKE_TIMEOUT'],
  ])("a client that %s goes to 'tlsClientError'", async (_, act, code) => {
    const { server, port } = await serve({ handshakeTimeout: code.endsWith('TIMEOUT') ? 30 : undefined });
    act(tracked(net.connect(port, '127.0.0.1')));
    const [error, socket] = await once(server, 'tlsClientError');
    expect([error.code, socket instanceof tls.TLSSocket]).toEqual([code, true]);
  });

  test('an AbortSignal', async () => {
    const { port } = await serve();
    const controller = new AbortController();
    const client = dial(port, { signal: controller.signal });
    await echo(client);
    controller.abort();
    expect((await failure(client)).name).toBe('AbortError');
  });

  test('setServername before the handshake', async () => {
    const { server, port } = await serve();
    dial(port).setServername('b.puretls.test');
    expect((await once(server, 'secureConnection'))[0].servername).toBe('b.puretls.test');
  });
});
