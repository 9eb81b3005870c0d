// One server of a fleet that shares a Redis. It echoes, and prints the early data of each connection as a line.
// Usage: node fleet-server.js REDIS_SOCKET CERT_FILE KEY_FILE
import { once } from 'node:events';
import net from 'node:net';
import * as ssl from '../../../dist/ssl/index.js';
import { RedisSessionStore } from '../../../examples/redis-session-store.js';

const [path, certfile, keyfile] = process.argv.slice(2);
const context = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER);
context.load_cert_chain(certfile, keyfile);
context.session_store = new RedisSessionStore({ path });
context.max_early_data = 1024;

const tcp = net.createServer({ noDelay: true }).listen(0, '127.0.0.1');
await once(tcp, 'listening');
const listener = await context.wrap_socket(tcp, { server_side: true, do_handshake_on_connect: false });
console.log(`port ${tcp.address().port}.`);

async function serve(socket, port) {
  const early = await socket.recv_early_data().catch(() => []);
  console.log(`from ${port}: [${Buffer.from(early)}]`);
  for await (const chunk of socket) await socket.write(chunk);
}

for (;;) {
  const [socket, [, port]] = await listener.accept();
  serve(socket, port)
    .catch((error) => console.error(error.message))
    .finally(() => socket.close());
}
