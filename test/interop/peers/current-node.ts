/** node:tls of a current Node, whose OpenSSL has ML-KEM, with the interface of test/support/openssl-peers.ts. */
import { fileURLToPath } from 'node:url';
import { dial, HOST, listen, ROOTS, start } from '../../support/loopback.ts';
import { pki } from '../../support/pki.ts';
import { CURRENT_NODE } from './current-node-path.ts';

const ECHO = fileURLToPath(new URL('node-echo.js', import.meta.url));

function echo({ version, suite, groups, identity, options }, more) {
  const all = {
    ...{ host: HOST, ca: ROOTS, cert: identity?.cert, key: identity?.key },
    ...{ minVersion: version, maxVersion: version, ciphers: suite, ecdhCurve: groups?.join(':') },
    ...options,
    ...more,
  };
  return start(CURRENT_NODE, [ECHO, JSON.stringify(all)]);
}

export const currentNodeServer = {
  name: 'our client and a Node 24 server',
  role: 'client',
  async open(theirs = {}) {
    const [, port] = await echo({ identity: pki.server(), ...theirs }, { dhparam: 'auto' }).printed(/port (\d+)\./);
    return { connect: async (ours = {}) => ({ us: dial(Number(port), ours), peer: { echoes: true } }) };
  },
};

export const currentNodeClient = {
  name: 'our server and a Node 24 client',
  role: 'server',
  async open(theirs = {}) {
    const { port, accept } = await listen();
    return {
      async connect(ours = {}) {
        const child = echo(theirs, { port, servername: 'localhost' });
        return { us: await accept(ours, { child }), peer: { echoes: true } };
      },
    };
  },
};
