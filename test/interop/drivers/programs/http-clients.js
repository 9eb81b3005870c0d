import { once } from 'node:events';
import { Client } from 'undici';
import WebSocket from 'ws';
import { isOurs, report } from './report.js';

await report(async ({ port, ca }) => {
  const webSocket = new WebSocket(`wss://127.0.0.1:${port}`, { ca });
  await once(webSocket, 'open');
  webSocket.send('ping');
  const [message] = await once(webSocket, 'message');
  const ours = [isOurs(webSocket._socket)];
  webSocket.close();
  const [code] = await once(webSocket, 'close');

  process
    .getBuiltinModule('node:diagnostics_channel')
    .subscribe('undici:client:connected', ({ socket }) => ours.push(isOurs(socket)));
  const client = new Client(`https://127.0.0.1:${port}`, { connect: { ca } });
  const body = await (await client.request({ method: 'POST', path: '/', body: 'pong' })).body.text();
  await client.close();
  return { ours, message: String(message), code, body };
});
