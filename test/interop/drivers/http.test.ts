/** The recipes of docs/node.md that need no alias. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import * as undici from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import WebSocket, { WebSocketServer } from 'ws';
import tls from '../../../src/node/index.ts';
import { identity, listen, readAll, tracked } from '../../node/harness.ts';
import { pki } from '../../support/pki.ts';
import { run } from './support.ts';

const ca = pki.root.pem;
const host = '127.0.0.1';
const body = randomBytes(1 << 20);

function mirror(request, response) {
  response.setHeader('x-seen', `${request.httpVersion} ${request.socket.isSessionReused()}`);
  request.pipe(response);
}

const start = async (options = {}) => {
  const server = http2.createSecureServer({ ...identity(pki.server()), allowHTTP1: true, ...options }, mirror);
  return `https://${host}:${await listen(server)}`;
};

function dispatcherFor(options, allowH2 = false) {
  const dispatcher = new undici.Agent({ allowH2, connect: tls.createConnector({ ...options, allowH2 }) });
  onTestFinished(() => dispatcher.destroy());
  return dispatcher;
}

describe('clients', () => {
  test('node:https, twice on one connection', async () => {
    const url = await start();
    const agent = new tls.Agent({ ca, keepAlive: true });
    onTestFinished(() => agent.destroy());
    for (const reused of [false, true]) {
      const request = https.request(url, { agent, method: 'POST' }).end(body);
      const [response] = await once(request, 'response');
      expect([response.socket instanceof tls.TLSSocket, request.reusedSocket]).toEqual([true, reused]);
      expect((await buffer(response)).equals(body)).toBe(true);
      await new Promise(setImmediate);
    }
  });

  test('node:http2', async () => {
    const url = new URL(await start());
    const socket = tls.connect({ host, port: url.port, ca, ALPNProtocols: ['h2'] });
    const session = tracked(http2.connect(url, { createConnection: () => socket }));
    const replies = await Promise.all([1, 2, 3].map(() => buffer(session.request({ ':method': 'POST' }).end(body))));
    expect([socket.alpnProtocol, replies.every((reply) => reply.equals(body))]).toEqual(['h2', true]);
    await new Promise((resolve) => session.close(resolve));
  });

  test.each([
    ['1.1', false],
    ['2.0', true],
  ])('undici, HTTP/%s', async (version, allowH2) => {
    const dispatcher = dispatcherFor({ ca }, allowH2);
    const response = await undici.fetch(await start(), { dispatcher, method: 'POST', body });
    expect(response.headers.get('x-seen')).toBe(`${version} false`);
    expect(Buffer.from(await response.arrayBuffer()).equals(body)).toBe(true);
  });

  test("Node's own fetch; the connector resumes, verifies, and leaves http: plain", async () => {
    const url = await start();
    const dispatcher = dispatcherFor({ ca });
    const seen = async () => (await undici.request(url, { dispatcher, reset: true })).headers['x-seen'];
    expect([await seen(), await seen()]).toEqual(['1.1 false', '1.1 true']);
    expect(await (await fetch(url, { dispatcher, method: 'POST', body: 'hello' })).text()).toBe('hello');

    const wrongHost = await start(identity(pki.server('wrong-host')));
    await expect(undici.request(wrongHost, { dispatcher })).rejects.toMatchObject({
      code: 'ERR_TLS_CERT_ALTNAME_INVALID',
    });
    const plain = await listen(http.createServer((_, response) => response.end('plain')));
    expect(await (await undici.fetch(`http://${host}:${plain}`, { dispatcher })).text()).toBe('plain');
  });

  test("the connector through a proxy's tunnel", async () => {
    const tunnels = [];
    const onward = [];
    const web = http.createServer().on('connect', ({ url }, socket) => {
      tunnels.push(url);
      tracked(socket).write('HTTP/1.1 200 OK\r\n\r\n');
      onward.push(tracked(net.connect(Number(url.split(':')[1]), host)));
      socket.pipe(onward.at(-1)).pipe(socket);
    });
    const proxy = new undici.Pool(`http://${host}:${await listen(web)}`);
    const secure = tls.createConnector({ ca });
    const connect = (target, callback) =>
      proxy.connect({ path: `${target.hostname}:${target.port || 443}` }).then(
        ({ socket }) => secure({ ...target, httpSocket: socket }, callback),
        (error) => callback(error, null),
      );
    const dispatcher = new undici.Agent({ connect });
    onTestFinished(() => Promise.all([dispatcher.destroy(), proxy.destroy()]));

    const url = await start();
    const response = await undici.fetch(url, { dispatcher, method: 'POST', body });
    expect(Buffer.from(await response.arrayBuffer()).equals(body)).toBe(true);
    expect(tunnels).toContain(new URL(url).host);
    const plain = await listen(http.createServer((request, reply) => reply.end(`${request.socket.remotePort}`)));
    const from = await (await undici.fetch(`http://${host}:${plain}`, { dispatcher })).text();
    expect(onward.map(({ localPort }) => localPort)).toContain(Number(from));
    await expect(undici.request(await start(identity(pki.server('wrong-host'))), { dispatcher })).rejects.toMatchObject(
      {
        code: 'ERR_TLS_CERT_ALTNAME_INVALID',
      },
    );
  });

  test('a WebSocket that is still opening, as the socket of both ends', async () => {
    const web = http.createServer();
    new WebSocketServer({ server: web }).on('connection', (webSocket) => {
      const socket = tracked(new tls.TLSSocket(webSocket, { isServer: true, ...identity(pki.server()) }));
      socket.pipe(socket);
    });
    const socket = new WebSocket(`ws://${host}:${await listen(web)}`);
    const echoed = await readAll(tracked(tls.connect({ socket, servername: 'localhost', ca })).end(body));
    expect(echoed.equals(body)).toBe(true);
  });

  test('the connector times out on a silent server', async () => {
    const url = `https://${host}:${await listen(net.createServer(tracked))}`;
    const request = undici.request(url, { dispatcher: dispatcherFor({ timeout: 30 }) });
    await expect(request).rejects.toMatchObject({ code: 'UND_ERR_CONNECT_TIMEOUT' });
  });

  test('ws, with both ends on us', async () => {
    const web = http.createServer();
    new WebSocketServer({ server: web }).on('connection', (socket) =>
      socket.on('message', (data) => socket.send(data)),
    );
    const port = await listen(tls.createServer(identity(pki.server()), (socket) => web.emit('connection', socket)));
    const webSocket = new WebSocket(`wss://${host}:${port}`, { agent: new tls.Agent({ ca }) });
    await once(webSocket, 'open');
    webSocket.send(body);
    expect((await once(webSocket, 'message'))[0].equals(body)).toBe(true);
    webSocket.close(1000);
    expect((await once(webSocket, 'close'))[0]).toBe(1000);
  });
});

describe('curl, served behind our server', () => {
  function handler(request, response) {
    response.end(`${request.httpVersion} ${'.'.repeat(200_000)}\n`);
  }
  const curl = async (port, ...flags) => {
    const url = `https://${host}:${port}/`;
    const output = await run('curl', [
      '-sS',
      '--noproxy',
      '*',
      '--cacert',
      pki.root.file,
      '-w',
      '%{num_connects}\n',
      ...flags,
      url,
      url,
    ]);
    return output.replaceAll('.'.repeat(200_000), 'body').trim().split('\n');
  };

  test.each([
    [['--http2'], '2.0', '0'],
    [['--http2', '--tls-max', '1.2'], '2.0', '0'],
    [['--http1.1'], '1.1', '0'],
    [['--no-alpn'], '1.1', '0'],
    [['--http1.0', '--no-alpn'], '1.0', '1'],
  ])('%j', async (flags, version, reconnects) => {
    const [h1, h2] = [http.createServer(handler), http2.createServer(handler)];
    const options = { ...identity(pki.server()), ALPNProtocols: ['h2', 'http/1.1'] };
    const server = tls.createServer(options, (socket) =>
      (socket.alpnProtocol === 'h2' ? h2 : h1).emit('connection', socket),
    );
    expect(await curl(await listen(server), ...flags)).toEqual([`${version} body`, '1', `${version} body`, reconnects]);
  });

  test("'listening' makes node:http time out a client that never finishes its headers", async () => {
    const web = http.createServer({ headersTimeout: 20, requestTimeout: 40, connectionsCheckingInterval: 10 });
    web.emit('listening');
    onTestFinished(() => void web.close());
    const port = await listen(tls.createServer(identity(pki.server()), (socket) => web.emit('connection', socket)));
    const client = tracked(tls.connect({ host, port, ca }));
    client.write('GET / HTTP/1.1\r\n');
    expect(String((await once(client, 'data'))[0])).toMatch(/^HTTP\/1.1 408/);
  });

  test.each([
    ['--http2', '2.0'],
    ['--no-alpn', '1.1'],
  ])('an Http2SecureServer takes our sockets: %s', async (flag, version) => {
    const web = http2.createSecureServer({ allowHTTP1: true }, handler);
    const options = { ...identity(pki.server()), ALPNProtocols: ['h2', 'http/1.1'] };
    // Its HTTP/1 fallback expects to be the socket's `server`.
    const server = tls.createServer(options, (socket) =>
      web.emit('secureConnection', Object.assign(socket, { server: web })),
    );
    expect((await curl(await listen(server), flag))[0]).toBe(`${version} body`);
  });
});
