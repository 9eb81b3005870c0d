import tls from 'node:tls';
import nodemailer from 'nodemailer';
import { isOurs, report } from './report.js';

await report(async (settings) => {
  // nodemailer does not show its socket.
  const { connect } = tls;
  const sockets = [];
  tls.connect = (...args) => sockets[sockets.push(connect(...args)) - 1];

  const transport = nodemailer.createTransport({ ...settings, requireTLS: true });
  const { accepted } = await transport.sendMail({ from: 'a@a.test', to: 'b@b.test', text: 'over STARTTLS' });
  return { ours: sockets.map(isOurs), accepted };
});
