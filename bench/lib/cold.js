// A whole program: import a stack, load the system's roots and one more, and make one verified connection.
import { readFileSync } from 'node:fs';
import { HOST, SERVER_NAME } from './protocol.js';

const [stack, port, rootFile] = process.argv.slice(2);

if (stack === 'node:tls' || stack === 'puretls/node') {
  // Both take the extra root from NODE_EXTRA_CA_CERTS.
  const tls = await import(stack === 'node:tls' ? stack : '../../dist/node/index.js');
  const tuning = stack === 'node:tls' && { ecdhCurve: 'X25519' };
  await new Promise((resolve, reject) => {
    tls.connect({ host: HOST, port: Number(port), servername: SERVER_NAME, ...tuning }, resolve).on('error', reject);
  });
} else {
  const ssl = await import('../../dist/ssl/index.js');
  const provider = stack === 'platform' ? (await import('../../dist/crypto/platform/index.js')).platform : undefined;
  const context = ssl.create_default_context({ provider });
  context.load_verify_locations({ cadata: readFileSync(rootFile, 'utf8') });
  await ssl.connect([HOST, Number(port)], { context, server_hostname: SERVER_NAME });
}
console.log('connected');
process.exit();
