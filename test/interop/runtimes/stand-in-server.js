// Run by each runtime beside the installed package: an echo server on `puretls/node`.
import { readFileSync } from 'node:fs';
import tls from 'puretls/node';

const [ca, cert, key] = ['ca.pem', 'localhost.pem', 'localhost.key'].map((name) => readFileSync(name));
const server = tls.createServer({ ca, cert, key, requestCert: true, allowHalfOpen: true }, (socket) =>
  socket.pipe(socket),
);
server.listen(0, '127.0.0.1', () => console.log(`listening on ${server.address().port}`));
