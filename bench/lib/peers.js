// The other end of each connection, in processes of its own: node:tls on Node, but for the post-quantum server.
import { readFileSync } from 'node:fs';
import { createAuthority, issueCertificate } from '../../dist/x509/index.js';
import { NODE, pathOf, Worker } from './processes.js';
import { SERVER_NAME } from './protocol.js';

const AES = 'TLS_AES_128_GCM_SHA256';
const pki = (name) => readFileSync(pathOf(`../../vectors/pki/${name}`), 'utf8');
const identityOf = (name) => ({ cert: pki(`${name}.pem`), key: pki(`${name}.key`) });

export const ROOT_FILE = pathOf('../../vectors/pki/root.pem');
export const ROOT = pki('root.pem');
/** A P-256 leaf and its intermediate. */
export const IDENTITY = identityOf('server-p256');

const LEGACY = { ciphers: 'AES128-SHA:@SECLEVEL=0', minVersion: 'TLSv1.1', maxVersion: 'TLSv1.1' };

export async function startPeers() {
  const workers = await Promise.all(
    [
      { stack: 'node-tls' },
      { stack: 'tcp' },
      { stack: 'node-tls', tuning: { ciphers: AES, ecdhCurve: 'X25519' } },
      { stack: 'tcp' },
      // Node 20 has no ML-KEM.
      { stack: 'puretls', provider: 'platform' },
    ].map((options) => Worker.start(NODE, options)),
  );
  for (const worker of workers) worker.pin(1);
  const [tlsServer, tcpServer, tlsClient, tcpClient, postQuantumServer] = workers;
  const serve = (identity) => tlsServer.call('serve', { identity });
  for (const client of [tlsClient, tcpClient]) await client.call('trust', { roots: ROOT });
  const servers = {
    aes: { port: await serve({ ...IDENTITY, ciphers: AES }), roots: ROOT },
    chacha: { port: await serve({ ...IDENTITY, ciphers: 'TLS_CHACHA20_POLY1305_SHA256' }), roots: ROOT },
    legacy: { port: await serve({ ...identityOf('server-rsa-chain'), ...LEGACY }), roots: pki('rsa-root.pem') },
    plain: { port: await tcpServer.call('serve', {}) },
  };
  // Like the web's: a P-256 leaf, under a P-384 intermediate and root.
  const webRoot = createAuthority({ name: 'Web Root', keyType: 'P-384' });
  const webIssuer = createAuthority({ name: 'Web Intermediate', keyType: 'P-384', issuer: webRoot });
  const web = { ...issueCertificate({ issuer: webIssuer, names: [SERVER_NAME], keyType: 'P-256' }), ciphers: AES };
  servers.web = { port: await serve(web), roots: webRoot.cert };
  servers.postQuantum = { port: await postQuantumServer.call('serve', { identity: web }), roots: webRoot.cert };
  servers.mutual = {
    port: await serve({ ...web, ca: ROOT, requestCert: true }),
    roots: webRoot.cert,
    identity: identityOf('client-p256'),
  };
  const strangers = [];

  return {
    servers,
    serverFor: (contender, cipher = 'aes') => servers[contender.server ?? cipher],
    clientFor: (contender) => (contender.server === 'plain' ? tcpClient : tlsClient),

    /** Servers whose chains share no certificate and no key, so that nothing learnt of one helps with the next. */
    async strangers(count) {
      while (strangers.length < count) {
        const root = createAuthority({ name: `Root ${strangers.length}` });
        const issuer = createAuthority({ name: `Intermediate ${strangers.length}`, issuer: root });
        const port = await serve({ ...issueCertificate({ issuer, names: [SERVER_NAME] }), ciphers: AES });
        strangers.push({ port, root: root.cert });
      }
      return strangers;
    },

    stop() {
      for (const worker of workers) worker.stop();
    },
  };
}
