// A server and a verifying client on loopback, with a certificate made on the spot. Run it with `npm start`.
import { once } from 'node:events';
import net from 'node:net';
import * as ssl from 'puretls';
import { createAuthority, issueCertificate } from 'puretls/x509';

const authority = createAuthority({ name: 'Demo CA' });
const { cert, key } = issueCertificate({ issuer: authority, names: ['localhost', '127.0.0.1'] });
const text = (bytes) => new TextDecoder().decode(bytes);
const show = (label, value) => console.log(`${label.padEnd(17)}${value}`);

// The server answers one client.
const serverContext = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER);
serverContext.load_cert_chain(cert, key);
serverContext.set_alpn_protocols(['demo/1']);
const tcp = net.createServer().listen(0, '127.0.0.1');
await once(tcp, 'listening');
const listener = await serverContext.wrap_socket(tcp, { server_side: true });
const address = listener.getsockname();
const serving = listener.accept().then(async ([socket]) => {
  show('Server received', text(await socket.read()));
  await socket.write('Hello, client.');
  await socket.close();
});
show('Listening on', address.join(':'));

// The client trusts the demo's authority and no other.
const context = ssl.create_default_context({ cadata: authority.cert });
context.set_alpn_protocols(['demo/1']);
const socket = await ssl.connect(address, { context, server_hostname: 'localhost' });
const { subject, issuer, notAfter } = socket.getpeercert();
const commonName = (name) => Object.fromEntries(name.flat()).commonName;
show('Version', socket.version());
show('Cipher', socket.cipher()[0]);
show('Key exchange', socket.group());
show('ALPN', socket.selected_alpn_protocol());
show('Verified', `${commonName(subject)}, issued by ${commonName(issuer)}, valid until ${notAfter}`);

await socket.write('Hello, server.');
for await (const chunk of socket) show('Client received', text(chunk));
await socket.close();
await serving;

// The same server under another name is refused.
try {
  await ssl.connect(address, { context, server_hostname: 'other.test' });
} catch (error) {
  show('Refused', error.message);
}
await listener.close();
