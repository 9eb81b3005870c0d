import pg from 'pg';
import WebSocket, { createWebSocketStream } from 'ws';
import { isOurs, report } from './report.js';

function throughWebSocket(url) {
  const webSocket = new WebSocket(url);
  const stream = createWebSocketStream(webSocket);
  webSocket.once('open', () => stream.emit('connect'));
  // pg expects these of a socket.
  return Object.assign(stream, { connect() {}, setNoDelay() {} });
}

await report(async ({ tunnel, ...settings }) => {
  const stream = tunnel && (() => throughWebSocket(tunnel));
  const client = new pg.Client({ ...settings, stream, enableChannelBinding: true });
  let mechanism = null;
  client.connection.on('authenticationSASLContinue', () => {
    mechanism = client.saslSession.mechanism;
  });
  await client.connect();
  const { rows } = await client.query(
    "SELECT version, repeat('x', $1) AS big FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
    [1_000_000],
  );
  const ours = isOurs(client.connection.stream);
  await client.end();
  return { ours, mechanism, version: rows[0].version, length: rows[0].big.length };
});
