import { once } from 'node:events';
import nodemailer from 'nodemailer';
import { SMTPServer } from 'smtp-server';
import { isOurs, report } from './report.js';

await report(async ({ ca, ...identity }) => {
  let ours = false;
  const server = new SMTPServer({
    ...identity,
    authOptional: true,
    disableReverseLookup: true,
    onSecure(socket, _session, done) {
      ours = isOurs(socket);
      done();
    },
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.server.address();
  const transport = nodemailer.createTransport({ host: '127.0.0.1', port, requireTLS: true, tls: { ca } });
  const mail = transport.sendMail({ from: 'a@a.test', to: 'b@b.test', text: 'hello' });
  const { accepted } = await mail.finally(() => server.close());
  return { ours, accepted };
});
