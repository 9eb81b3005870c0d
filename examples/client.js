// Fetches a page over HTTPS, verified against the system's roots or the given ones.
// Usage: node examples/client.js HOST [PORT] [CA_FILE]
import * as ssl from 'puretls';

const [host, port = 443, cafile] = process.argv.slice(2);
if (!host) {
  console.error('usage: node examples/client.js HOST [PORT] [CA_FILE]');
  process.exit(2);
}

try {
  const context = ssl.create_default_context({ cafile });
  const socket = await ssl.connect([host, Number(port)], { context, timeout: 30 });
  console.error(`${socket.version()} with ${socket.cipher()[0]}`);
  await socket.write(`GET / HTTP/1.0\r\nHost: ${host}\r\n\r\n`);
  for await (const chunk of socket) process.stdout.write(chunk);
  await socket.close();
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
