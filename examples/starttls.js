// One TCP connection that starts in plain text, moves to TLS, and goes back with unwrap().
import { once } from 'node:events';
import net from 'node:net';
import * as ssl from 'puretls';
import { createSelfSigned } from 'puretls/x509';

const { cert, key } = createSelfSigned({ names: ['mail.test'] });

/** A line of plain text. It takes nothing past the newline, so what follows is still there for TLS. */
async function readLine(tcp) {
  let line = '';
  while (!line.endsWith('\n')) {
    const byte = tcp.read(1);
    if (byte) line += byte;
    else await once(tcp, 'readable');
  }
  return line.trim();
}

const server = net.createServer(async (tcp) => {
  if ((await readLine(tcp)) !== 'STARTTLS') return tcp.end('NO\n');
  tcp.write('GO AHEAD\n');
  const secure = await ssl.wrap_socket(tcp, { server_side: true, certfile: cert, keyfile: key });
  await secure.read();
  await secure.write('LOGGED IN');
  const plain = await secure.unwrap();
  plain.end('BYE\n');
});
await once(server.listen(0, '127.0.0.1'), 'listening');

const tcp = net.connect(server.address().port, '127.0.0.1');
tcp.write('STARTTLS\n');
console.log(`plain:   ${await readLine(tcp)}`);

const secure = await ssl.wrap_socket(tcp, {
  cert_reqs: ssl.CERT_REQUIRED,
  ca_certs: cert,
  server_hostname: 'mail.test',
});
await secure.write('PASSWORD secret');
console.log(`${secure.version()}: ${new TextDecoder().decode(await secure.read())}`);

const plain = await secure.unwrap();
console.log(`plain:   ${await readLine(plain)}`);
plain.end();
server.close();
