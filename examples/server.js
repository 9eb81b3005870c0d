// An echo server with an accept loop. Try it with `openssl s_client -connect 127.0.0.1:PORT`.
// Usage: node examples/server.js [PORT] [CERT_FILE] [KEY_FILE]
import { once } from 'node:events';
import net from 'node:net';
import * as ssl from 'puretls';
import { createSelfSigned } from 'puretls/x509';

const [port = 8443, certfile, keyfile] = process.argv.slice(2);
const { cert, key } = certfile ? { cert: certfile, key: keyfile } : createSelfSigned({ names: ['localhost'] });
const context = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER);
context.load_cert_chain(cert, key);

const tcp = net.createServer().listen(Number(port), '127.0.0.1');
await once(tcp, 'listening');
const listener = await context.wrap_socket(tcp, {
  server_side: true,
  on_handshake_error: (error, [host]) => console.error(`${host}: ${error.message}`),
});
console.log(`listening on ${listener.getsockname().join(':')}`);

for (;;) {
  const [socket, [host]] = await listener.accept();
  // Not awaited, so that clients are served side by side.
  echo(socket).catch((error) => console.error(`${host}: ${error.message}`));
}

async function echo(socket) {
  try {
    socket.settimeout(300);
    for await (const chunk of socket) await socket.write(chunk);
  } finally {
    await socket.close();
  }
}
