/** Java's JSSE, with the interface of test/support/openssl-peers.ts. One JVM serves a whole test file. */
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, onTestFailed } from 'vitest';
import { Child } from '../../support/child.js';
import { suiteNamed } from '../../support/combinations.ts';
import { dial, listen, ROOTS_FILE } from '../../support/loopback.ts';
import { pki } from '../../support/pki.ts';

let java: Child;

beforeAll(() => {
  const source = fileURLToPath(new URL('JssePeer.java', import.meta.url));
  java = new Child('java', ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', source, ROOTS_FILE]);
  return java.printed('ready');
});
afterAll(() => java.stop());

export const jsseHasDhe = () => java.stdout.includes('TLS_DHE_RSA_');

/** Asks for a connection, and gives its id. `version` may be a list with commas. */
function order(link: string, port: number, { version = 'TLSv1.3', suite, identity, demandCertificate = false }) {
  const id = `${link}/${randomUUID()}`;
  const fields = [
    id,
    port,
    version,
    suiteNamed(suite)?.standardName,
    identity?.certFile,
    identity?.keyFile,
    demandCertificate,
  ];
  java.send(`${fields.map((field) => field ?? '-').join('\t')}\n`);
  onTestFailed(() => console.error(java.output.match(`${id} failed.*`)?.[0]));
  return id;
}

export const jsseServer = {
  name: 'our client and a JSSE server',
  role: 'client',
  async open(theirs = {}) {
    const link = randomUUID();
    return {
      async connect(ours = {}) {
        const id = order(link, 0, { identity: pki.server(), ...theirs });
        const [, port] = await java.printed(new RegExp(`${id} port (\\d+)\\.`));
        return { us: dial(Number(port), ours), peer: { echoes: true } };
      },
    };
  },
};

export const jsseClient = {
  name: 'our server and a JSSE client',
  role: 'server',
  async open(theirs = {}) {
    const [link, { port, accept }] = [randomUUID(), await listen()];
    return {
      async connect(ours = {}, prepare = undefined) {
        order(link, port, theirs);
        return { us: await accept(ours, { prepare }), peer: { echoes: true } };
      },
    };
  },
};
