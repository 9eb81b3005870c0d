// Mutual TLS. The handshake proves who a client is; the server then decides what it may do, by subject and issuer.
import { once } from 'node:events';
import net from 'node:net';
import * as ssl from 'puretls';
import { createAuthority, issueCertificate } from 'puretls/x509';

const staff = createAuthority({ name: 'Staff CA', pathLength: 0 });
const partners = createAuthority({ name: 'Partner CA', pathLength: 0 });
const identity = issueCertificate({ issuer: staff, names: ['127.0.0.1'] });

// A subject alone is not enough: any authority that we trust could issue the same one. An issuer's name will do here,
// because pathLength 0 allows no intermediate to borrow it. Otherwise check the root of get_verified_chain().
const ALLOWED = [{ subject: 'billing', issuer: 'Staff CA' }];
const commonName = (name) => Object.fromEntries(name.flat()).commonName;

async function serve(socket) {
  const certificate = socket.getpeercert();
  const [subject, issuer] = [commonName(certificate.subject), commonName(certificate.issuer)];
  const allowed = ALLOWED.some((entry) => entry.subject === subject && entry.issuer === issuer);
  await socket.write(allowed ? 'welcome' : 'forbidden');
  await socket.close();
}

async function acceptUntilClosed(listener) {
  try {
    for (;;) {
      const [socket] = await listener.accept();
      serve(socket).catch(console.error);
    }
  } catch (error) {
    if (error.code !== 'EBADF') throw error;
  }
}

const serverContext = new ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER);
serverContext.load_cert_chain(identity.cert, identity.key);
serverContext.load_verify_locations({ cadata: staff.cert + partners.cert });
serverContext.verify_mode = ssl.CERT_REQUIRED;
const tcp = net.createServer().listen(0, '127.0.0.1');
await once(tcp, 'listening');
const listener = await serverContext.wrap_socket(tcp, { server_side: true });
const accepting = acceptUntilClosed(listener);

async function visit(label, subject, issuer) {
  const { cert, key } = issueCertificate({ issuer, subject, purpose: 'client' });
  const context = ssl.create_default_context({ cadata: staff.cert });
  context.load_cert_chain(cert, key);
  const socket = await ssl.connect(listener.getsockname(), { context });
  try {
    // In TLS 1.3 the server judges our certificate after our side of the handshake is over: a refusal shows here.
    console.log(`${label}: ${new TextDecoder().decode(await socket.read())}`);
  } catch (error) {
    console.log(`${label}: ${error.reason}`);
  } finally {
    await socket.close();
  }
}

await visit('billing, of Staff CA', 'billing', staff);
await visit('reports, of Staff CA', 'reports', staff);
await visit('billing, of Partner CA', 'billing', partners);
await visit('billing, of an unknown CA', 'billing', createAuthority({ name: 'Unknown CA' }));
await listener.close();
await accepting;
