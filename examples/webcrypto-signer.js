// A server whose private key is out of its own reach: a non-extractable WebCrypto key signs for it.
// A KMS or a smart card fits the same way.
import { once } from 'node:events';
import net from 'node:net';
import * as ssl from 'puretls';
import { createSelfSigned } from 'puretls/x509';

// Enrolment, which would happen once and elsewhere: a certificate, and its key locked into WebCrypto.
async function enrol() {
  const { cert, key } = createSelfSigned({ names: ['127.0.0.1'] });
  const pkcs8 = Buffer.from(key.replace(/-----.*-----/g, ''), 'base64');
  const algorithm = { name: 'ECDSA', namedCurve: 'P-256' };
  return { cert, privateKey: await crypto.subtle.importKey('pkcs8', pkcs8, algorithm, false, ['sign']) };
}
const { cert, privateKey } = await enrol();

const signer = {
  schemes: ['ecdsa_secp256r1_sha256'],
  ecdsaFormat: 'p1363',
  sign(message, scheme) {
    console.log(`signing with ${scheme.name}; extractable: ${privateKey.extractable}`);
    return crypto.subtle.sign({ name: 'ECDSA', hash: 'SHA-256' }, privateKey, message);
  },
};

const serverContext = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER);
serverContext.load_cert_chain(cert, signer);
const tcp = net.createServer().listen(0, '127.0.0.1');
await once(tcp, 'listening');
const listener = await serverContext.wrap_socket(tcp, { server_side: true });

const client = await ssl.connect(listener.getsockname(), { context: ssl.create_default_context({ cadata: cert }) });
const [server] = await listener.accept();
console.log(`the client verified the signature: ${client.version()}`);
await Promise.all([client.close(), server.close(), listener.close()]);
