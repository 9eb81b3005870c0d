import { spawn } from 'node:child_process';
import { getEventListeners, once } from 'node:events';
import net from 'node:net';
import { Duplex } from 'node:stream';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as ssl from '../../../src/ssl/index.ts';
import { HANDSHAKE_TIMEOUT_SECONDS, MAX_PENDING_HANDSHAKES } from '../../../src/wire/limits.ts';
import {
  clientContext,
  failureOf,
  HOST,
  listen,
  MemoryTransport,
  memoryPair,
  nodeClient,
  nodeServer,
  ourListener,
  owned,
  readAll,
  serverContext,
  tcpPair,
  text,
  turn,
  until,
  wrapClient,
  wrapServer,
} from '../../socket/support.ts';
import { pki } from '../../support/pki.ts';

const verifying = { cert_reqs: ssl.CERT_REQUIRED, ca_certs: pki.root.file };
const greeter = (options) => nodeServer((peer) => peer.end('hello'), options);
const dial = ([host, port]) => owned(net.connect(port, host));

afterEach(() => vi.useRealTimers());

describe('wrap_socket', () => {
  test('shakes hands over a connecting socket', async () => {
    const address = await greeter();
    const tcp = dial(address);
    const socket = await ssl.wrap_socket(tcp, { ...verifying, server_hostname: 'localhost' });
    expect(socket.version()).toBe('TLSv1.3');
    expect(socket.getpeername()).toEqual(address);
    expect(socket.getsockname()).toEqual([HOST, tcp.localPort]);
    expect(text(await readAll(socket))).toBe('hello');
  });

  test('leaves an unconnected socket until connect(), whose host it then checks', async () => {
    const socket = await ssl.wrap_socket(owned(new net.Socket()), verifying);
    expect(() => socket.getpeername()).toThrow('not connected');
    await expect(socket.write('plain?')).rejects.toMatchObject({ code: 'ENOTCONN' });
    await socket.connect(await greeter());
    expect(text(await readAll(socket))).toBe('hello');

    const { cert, key } = pki.server('wrong-host');
    const impostor = await greeter({ cert, key });
    const checking = await ssl.wrap_socket(owned(new net.Socket()), verifying);
    await expect(checking.connect(impostor)).rejects.toThrow(ssl.SSLCertVerificationError);
    const lax = await ssl.wrap_socket(owned(new net.Socket()), { ...verifying, check_hostname: false });
    await lax.connect(impostor);
  });

  test('with do_handshake_on_connect off, sends nothing until the first read', async () => {
    const tcp = dial(await greeter());
    await once(tcp, 'connect');
    const socket = await ssl.wrap_socket(tcp, {
      ...verifying,
      server_hostname: 'localhost',
      do_handshake_on_connect: false,
    });
    expect([tcp.bytesWritten, socket.cipher()]).toEqual([0, null]);
    expect(text(await socket.read())).toBe('hello');
    await socket.do_handshake();
  });

  test('passes ssl_version, ciphers and a client certificate on', async () => {
    const address = await nodeServer((peer) => peer.end(peer.getPeerCertificate().subject.CN), {
      requestCert: true,
      ca: pki.root.pem,
    });
    const socket = await ssl.wrap_socket(dial(address), {
      ...verifying,
      server_hostname: 'localhost',
      certfile: pki.client().cert + pki.client().key,
      ssl_version: ssl.PROTOCOL_TLSv1_2,
      ciphers: 'ECDHE-ECDSA-AES256-GCM-SHA384',
    });
    expect(socket.cipher()).toEqual(['ECDHE-ECDSA-AES256-GCM-SHA384', 'TLSv1.2', 256]);
    expect(text(await readAll(socket))).toBe('client-p256');
  });

  test.each([
    [{ cert_req: ssl.CERT_REQUIRED }, "did you mean 'cert_reqs'"],
    [{ server_side: true }, 'certfile'],
    [{ keyfile: pki.client().keyFile }, 'certfile'],
    [{ cert_reqs: ssl.CERT_REQUIRED }, 'ca_certs'],
    [{ cert_reqs: ssl.CERT_OPTIONAL }, 'ca_certs'],
    [{ check_hostname: true }, 'ca_certs'],
    [{ cert_reqs: ssl.CERT_NONE, check_hostname: true }, 'check_hostname'],
    [{ suppress_ragged_eofs: 'no' }, 'true or false'],
    [{ timeout: -1 }, 'timeout'],
    [{ timeout: 0 }, 'non-blocking'],
    [{ handshake_timeout: 0 }, 'handshake_timeout'],
    [{ signal: {} }, 'AbortSignal'],
    [{ on_handshake_error: () => {} }, 'listening'],
  ])('refuses %o and leaves the socket alone', async (options, message) => {
    const transport = new MemoryTransport();
    const error = await failureOf(ssl.wrap_socket(transport, options));
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toContain(message);
    expect([transport.sink, transport.closed]).toEqual([undefined, 0]);
  });

  test.each([null, 7, {}, Promise.resolve()])('refuses %o as a socket', async (sock) => {
    await expect(wrapClient(sock)).rejects.toThrow(/^sock /);
  });

  test('a failed handshake sends the alert and closes the socket', async () => {
    const tcp = dial(await greeter(pki.server('expired')));
    await expect(ssl.wrap_socket(tcp, { ...verifying, server_hostname: 'localhost' })).rejects.toMatchObject({
      verify_code: 10,
    });
    await until(() => tcp.destroyed);
  });

  test('fails at once on a socket that is closed already', async () => {
    const [tcp] = await tcpPair();
    await once(tcp.destroy(), 'close');
    await expect(wrapClient(tcp)).rejects.toThrow(ssl.SSLSyscallError);
  });

  test('a silent peer times the handshake out after 60 s', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const [near, far] = memoryPair();
    far.start({ data() {}, end() {} });
    const failure = failureOf(wrapClient(near));
    await vi.advanceTimersByTimeAsync(HANDSHAKE_TIMEOUT_SECONDS * 1000 - 1);
    expect(near.closed).toBe(0);
    await vi.advanceTimersByTimeAsync(1);
    expect((await failure).code).toBe('ETIMEDOUT');
    expect([near.closed, vi.getTimerCount()]).toEqual([1, 0]);
  });
});

describe('connect', () => {
  test('verifies by default', async () => {
    await expect(ssl.connect(await greeter())).rejects.toThrow(ssl.SSLCertVerificationError);
  });

  test('checks server_hostname in place of the host', async () => {
    const [address, context] = [await greeter(), clientContext()];
    const socket = await ssl.connect(address, { context, server_hostname: 'a.puretls.test' });
    expect(socket.server_hostname).toBe('a.puretls.test');
    await expect(ssl.connect(address, { context, server_hostname: 'b.test' })).rejects.toThrow('b.test');
  });

  test("gives the runtime's error when TCP is refused", async () => {
    const server = net.createServer();
    const address = await listen(server);
    await once(server.close(), 'close');
    await expect(ssl.connect(address, { context: clientContext() })).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  test('timeout and signal each give up on a silent server, and hang up', async () => {
    const server = net.createServer((peer) => peer.resume());
    const [address, context] = [await listen(server), clientContext()];
    await expect(ssl.connect(address, { context, timeout: 0.05 })).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    const [controller, reason] = [new AbortController(), new Error('enough')];
    server.once('connection', () => controller.abort(reason));
    await expect(ssl.connect(address, { context, signal: controller.signal })).rejects.toBe(reason);
    await expect(ssl.connect(address, { context, signal: controller.signal })).rejects.toBe(reason);
    await until(() => new Promise((resolve) => server.getConnections((_, count) => resolve(count === 0))));
  });

  test('signal lets go once connected', async () => {
    const controller = new AbortController();
    const socket = await ssl.connect(await greeter(), { context: clientContext(), signal: controller.signal });
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
    controller.abort();
    expect(text(await readAll(socket))).toBe('hello');
  });

  test.each([['localhost:1'], [[HOST]], [[HOST, '1']], [['', 1]], [[HOST, 65536]]])('refuses %j', async (address) => {
    await expect(ssl.connect(address)).rejects.toThrow('[host, port]');
  });

  test('each resumption exposes a new ticket', async () => {
    const { certFile, keyFile } = pki.server();
    const files = ['-cert', certFile, '-key', keyFile, '-cert_chain', pki.intermediate.file];
    const openssl = spawn('openssl', ['s_server', '-www', '-accept', `${HOST}:0`, ...files]);
    onTestFinished(() => void openssl.kill());
    let output = '';
    openssl.stdout.on('data', (chunk) => (output += chunk));
    await until(() => /ACCEPT .*:\d+\n/.test(output));
    const [address, context] = [[HOST, Number(output.match(/ACCEPT .*:(\d+)/)[1])], clientContext()];
    const sessions = [];
    for (let i = 0; i < 3; i++) {
      const socket = await ssl.connect(address, { context, session: sessions.at(-1) });
      await socket.write('GET / HTTP/1.0\r\n\r\n');
      await readAll(socket);
      expect(socket.session_reused).toBe(i > 0);
      sessions.push(socket.session);
      await socket.close();
    }
    expect(new Set(sessions.map((session) => Buffer.from(session.serialize()).toString('hex'))).size).toBe(3);
  });
});

test('get_server_certificate gives the leaf, validated only if asked', async () => {
  const address = await greeter();
  const leaf = pki.server().cert.match(/-----BEGIN.*?END CERTIFICATE-----\n/s)[0];
  expect(await ssl.get_server_certificate(address)).toBe(leaf);
  expect(await ssl.get_server_certificate(address, { ca_certs: pki.root.file, timeout: 30 })).toBe(leaf);
  const untrusted = ssl.get_server_certificate(address, { ca_certs: pki.unknownRoot.file });
  await expect(untrusted).rejects.toThrow(ssl.SSLCertVerificationError);
});

describe('a listening socket', () => {
  test('accepts node:tls, and gives its address', async () => {
    const server = net.createServer();
    const address = await listen(server);
    const { certFile: certfile, keyFile: keyfile } = pki.server();
    const listener = await ssl.wrap_socket(server, { server_side: true, certfile, keyfile });
    expect(listener.getsockname()).toEqual(address);
    const peer = nodeClient({ port: address[1] });
    const [socket, from] = await listener.accept();
    expect([socket.server_side, from]).toEqual([true, [HOST, peer.localPort]]);
    await expect(listener.read()).rejects.toMatchObject({ code: 'ENOTCONN' });
    await listener.close();
    expect(server.listening).toBe(false);
    await socket.write('still open');
    expect(text((await once(peer, 'data'))[0])).toBe('still open');
  });

  test('needs server_side', async () => {
    await expect(wrapClient(net.createServer())).rejects.toThrow('server_side');
  });

  test('slow and failing clients go to on_handshake_error, and hold nobody up', async () => {
    const errors = [];
    const on_handshake_error = (error, address) => {
      errors.push([error.reason, address[0]]);
      throw new Error('a handler that throws is ignored');
    };
    const { listener, address, port } = await ourListener({ on_handshake_error });
    const accepted = listener.accept();
    dial(address).write('\x16\x03\x01');
    dial(address).write('GET / HTTP/1.1\r\n\r\n');
    await until(() => errors.length > 0);
    nodeClient({ port }).end('good');
    expect(text(await (await accepted)[0].read())).toBe('good');
    expect(errors).toEqual([['HTTP_REQUEST', HOST]]);
  });

  test('handshake_timeout drops a silent client', async () => {
    const { listener, address } = await ourListener({ handshake_timeout: 0.05 });
    const reported = new Promise((resolve) => {
      listener.on_handshake_error = resolve;
    });
    await once(dial(address).resume(), 'close');
    expect((await reported).code).toBe('ETIMEDOUT');
  });

  test('accept obeys the timeout and non-blocking mode', async () => {
    const { listener, port } = await ourListener({ timeout: 0.01 });
    await expect(listener.accept()).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    listener.setblocking(false);
    await expect(listener.accept()).rejects.toThrow(ssl.SSLWantReadError);
    nodeClient({ port });
    await listener.wait_readable();
    expect((await listener.accept())[0].gettimeout()).toBeNull();
  });

  test('close ends accept, and drops those that nobody accepted', async () => {
    const { listener, address, port, server } = await ourListener();
    const finished = nodeClient({ port }).resume();
    await listener.wait_readable();
    const silent = dial(address).resume();
    await once(server, 'connection');
    await Promise.all([listener.close(), once(finished, 'close'), once(silent, 'close')]);
    await expect(listener.accept()).rejects.toMatchObject({ code: 'EBADF' });
  });

  test("reports the server's own error once, and its closing", async () => {
    const { listener, server } = await ourListener();
    const [first, second] = [failureOf(listener.accept()), failureOf(listener.accept())];
    server.emit('error', Object.assign(new Error('accept EMFILE'), { code: 'EMFILE' }));
    server.close();
    expect([(await first).code, (await second).code]).toEqual(['EMFILE', 'EBADF']);
  });

  describe(`with ${MAX_PENDING_HANDSHAKES} pending`, () => {
    async function crowd(options) {
      const errors = [];
      const { listener, server, port } = await ourListener({
        ...options,
        on_handshake_error: (e) => errors.push(e.code),
      });
      const arrive = () => {
        const stream = new Duplex({ read() {}, write() {} });
        server.emit('connection', stream);
        return stream;
      };
      const streams = Array.from({ length: MAX_PENDING_HANDSHAKES }, arrive);
      await turn();
      expect(errors).toEqual([]);
      return { listener, port, streams, errors, arrive };
    }

    test('the oldest unfinished handshake gives way', async () => {
      const { listener, port, streams, errors } = await crowd({});
      nodeClient({ port });
      await listener.accept();
      expect(errors).toEqual(['ENOBUFS']);
      expect(streams.filter((stream) => stream.destroyed)).toEqual([streams[0]]);
    });

    test('a newcomer is refused if all only wait for accept()', async () => {
      const { streams, errors, arrive } = await crowd({ do_handshake_on_connect: false });
      expect(arrive().destroyed).toBe(true);
      expect(errors).toEqual(['ENOBUFS']);
      expect(streams.some((stream) => stream.destroyed)).toBe(false);
    });
  });
});

test('early data is kept apart, and can be answered before the handshake ends', async () => {
  const [ours, theirs] = [clientContext(), serverContext()];
  theirs.max_early_data = 1024;
  const [near, far] = memoryPair();
  const [first] = await Promise.all([wrapClient(near, {}, ours), wrapServer(far, {}, theirs)]);
  await until(() => first.session);

  const [clientEnd, serverEnd] = memoryPair();
  const late = [];
  clientEnd.deliver = (bytes) => late.push(bytes);
  const server = await wrapServer(serverEnd, { do_handshake_on_connect: false }, theirs);
  const connecting = wrapClient(clientEnd, { session: first.session, early_data: 'early' }, ours);
  expect(text(await server.recv_early_data())).toBe('early');
  await server.send_early_data('answer');
  await turn();
  for (const bytes of late) clientEnd.sink.data(bytes);
  const client = await connecting;
  expect(text(await client.read())).toBe('answer');
  await client.write('ordinary');
  expect(await server.recv_early_data()).toHaveLength(0);
  expect(text(await server.read())).toBe('ordinary');
});

describe('a server that is not listening yet', () => {
  test('has its address by the time it is wrapped, if listen() was given one', async () => {
    const server = net.createServer().listen(0, HOST);
    const listener = await wrapServer(server);
    onTestFinished(() => listener.close());
    expect(listener.getsockname()).toEqual([HOST, server.address().port]);
  });

  test('accepts once it listens', async () => {
    const server = net.createServer();
    const listener = await wrapServer(server);
    const accepting = listener.accept();
    const [, port] = await listen(server);
    nodeClient({ port });
    expect((await accepting)[0].version()).toBe('TLSv1.3');
  });
});

test('settings that would fail every client fail the wrapping of a server, and leave it as it was', async () => {
  const server = net.createServer();
  const noVersions = Object.assign(serverContext(), { maximum_version: ssl.TLSVersion.TLSv1 });
  expect((await failureOf(wrapServer(server, {}, noVersions))).reason).toBe('NO_PROTOCOLS_AVAILABLE');
  const noCertificate = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER);
  expect((await failureOf(wrapServer(server, {}, noCertificate))).message).toContain('load_cert_chain');
  expect(server.listenerCount('connection')).toBe(0);
});

test('connect() after a failed one says that the socket is closed, not that this address refused', async () => {
  const refusing = await listen(net.createServer((tcp) => tcp.end('not TLS')));
  const socket = await wrapClient(new net.Socket());
  await failureOf(socket.connect(refusing));
  expect((await failureOf(socket.connect(await nodeServer(() => {})))).code).toBe('EBADF');
});
