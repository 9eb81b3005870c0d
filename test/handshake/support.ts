/** What the handshake tests share. */
import { test } from 'vitest';
import * as engine from '../../src/engine/index.ts';
import { HelloRequest } from '../../src/handshake/messages/tls12.ts';
import { readPlainPrivateKey } from '../../src/x509/files/plain-key.ts';
import { connectPair, trusted } from '../support/engine.ts';
import { pki } from '../support/pki.ts';
import { against, expectFailure, message } from '../support/scripted.ts';
import { describeFlows } from '../support/scripted-flows.js';
import * as forge from '../x509/forge.js';

const loaded = new Map();

/** `name` is as in vectors/pki, such as 'server-rsa'. */
export function credential(name) {
  if (!loaded.has(name)) loaded.set(name, pki[name.slice(0, 6)](name.slice(7)).credential);
  return loaded.get(name);
}

export const askToRenegotiate = ({ server }) => server.inject(message(HelloRequest, true));

export const FLOWS = describeFlows(engine, credential, trusted.roots);

/** The options of the named flow, with a session if it resumes one, and then with `changes` over them. */
export async function flow(name, { client = {}, server = {}, ...changes } = {}) {
  const found = FLOWS.find((each) => each.name === name);
  if (found.resumes) found.session ??= (await connectPair(found.client, found.server)).client.sessions[0];
  return {
    next: found.next,
    ...changes,
    client: { ...found.client, session: found.session, ...client },
    server: { ...found.server, ...server },
  };
}

/** Each row is a fault of the peer in `role`, the flow, the script, and the reason and alert with which it is refused. */
export function refuses(role, rows) {
  test.each(rows)('%s', async (_fault, name, script, reason, alert) => {
    const { victim } = await against(role, await flow(name, script));
    expectFailure(victim, reason, alert);
  });
}

export const suite = (name) =>
  [...engine.CIPHER_SUITES, ...engine.LEGACY_CIPHER_SUITES].find((each) => each.name === name);

/** A certificate for localhost made by test/x509/forge.js, with the client options that trust it. */
export function forged(options = {}, root = forge.ca('Root')) {
  const leaf = forge.leaf(root, { altNames: forge.altNames([forge.dns('localhost')]), ...options });
  const chain = [engine.Certificate.fromDer(leaf.der)];
  return {
    root,
    leaf,
    get credential() {
      return { chain, key: readPlainPrivateKey(leaf.key.privateKey.export({ type: 'pkcs8', format: 'pem' })) };
    },
    trust: { verify: { roots: [root.der] }, now: () => forge.NOW.getTime() },
  };
}
