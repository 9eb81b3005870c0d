/** A one-page web server on the `puretls` sockets. */
import net from 'node:net';
import { onTestFinished } from 'vitest';
import * as ssl from '../../../src/ssl/index.ts';
import { bind } from '../../support/loopback.ts';
import { pki } from '../../support/pki.ts';

/** The defaults, and a certificate for each key type given. */
export function serverContext(...keys) {
  const context = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER);
  for (const key of keys) context.load_cert_chain(pki.server(key).certFile, pki.server(key).keyFile);
  return context;
}

async function respond(socket) {
  for (let request = ''; !request.includes('\r\n\r\n'); ) {
    const bytes = await socket.read(4096);
    if (bytes.length === 0) return;
    request += Buffer.from(bytes);
  }
  const page = JSON.stringify({
    version: socket.version(),
    suite: socket.cipher()[0],
    group: socket.group(),
    alpn: socket.selected_alpn_protocol(),
    resumed: socket.session_reused,
  });
  const headers = [
    'HTTP/1.1 200 OK',
    'Content-Type: text/plain',
    `Content-Length: ${page.length}`,
    'Connection: close',
  ];
  await socket.write(`${headers.join('\r\n')}\r\n\r\n${page}`);
}

/** Gives the port. The page is JSON that tells what its connection agreed on. */
export async function serve(context) {
  const tcp = net.createServer();
  const port = await bind(tcp);
  const listener = await context.wrap_socket(tcp, { server_side: true });
  onTestFinished(() => listener.close());
  const acceptAll = async () => {
    for (;;) {
      const [socket] = await listener.accept();
      // A client that leaves early is no fault here: scanners and browsers do.
      Promise.allSettled([respond(socket).finally(() => socket.close())]);
    }
  };
  // The loop ends by the rejection that closing the listener causes.
  acceptAll().catch(() => {});
  return port;
}
