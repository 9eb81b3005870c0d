// An echo on node:tls, given its options as JSON: a client if they have a port, else a server that prints its own.
import tls from 'node:tls';

const options = JSON.parse(process.argv[2]);
const echo = (socket) => socket.on('error', (error) => console.error(error.message)).pipe(socket);

if (options.port) echo(tls.connect(options));
else {
  const server = tls.createServer(options, echo);
  server.listen(0, options.host, () => console.log(`port ${server.address().port}.`));
}
