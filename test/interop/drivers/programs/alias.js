import { once } from 'node:events';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import tls, { connect } from 'node:tls';
import { isOurs, report } from './report.js';
import required from './required.cjs';

await report(async ({ port, ca }) => {
  const same = [await import('node:tls'), ...required].map((module) => module.connect === connect);
  const [response] = await once(https.get({ host: '127.0.0.1', port, ca, agent: false }), 'response');
  const httpsIsOurs = isOurs(response.socket);
  await text(response);

  const socket = connect({ host: '127.0.0.1', port });
  await once(socket, 'secureConnect');
  const result = { same, httpsIsOurs, ours: isOurs(socket), protocol: socket.getProtocol() };
  socket.destroy();
  return { ...result, hasBundledRoots: tls.getCACertificates('bundled').length > 100 };
});
