/** Asks CPython through oracle.py, and puts the same questions to us. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import * as ssl from '../../../src/ssl/index.ts';

export const script = (name) => fileURLToPath(new URL(name, import.meta.url));

/** One answer for each list of arguments. */
export function python(name, calls) {
  const options = { input: JSON.stringify(calls), maxBuffer: 1 << 26 };
  return JSON.parse(execFileSync('python3', [script('oracle.py'), name], options).toString());
}

/** The outcome as oracle.py would report it. */
export function attempt(action) {
  try {
    const result = action() ?? null;
    return result instanceof Uint8Array ? Buffer.from(result).toString('hex') : result;
  } catch (error) {
    if (error.code === 'ENOENT') return { error: 'FileNotFoundError' };
    if (!(error instanceof ssl.SSLError)) return { error: error instanceof TypeError ? 'ValueError' : String(error) };
    const { name, errno, reason, verify_code } = error;
    return { error: name, errno, reason, verify_code };
  }
}

export function makeContext(protocol, steps) {
  const context = new ssl.SSLContext(protocol);
  for (const [name, ...args] of steps) {
    if (typeof context[name] === 'function') context[name](...args);
    else [context[name]] = args;
  }
  return context;
}

export function converse(clientSteps, serverSteps, server_hostname, steps) {
  const [to_client, to_server] = [new ssl.MemoryBIO(), new ssl.MemoryBIO()];
  const sides = {
    client: makeContext(ssl.PROTOCOL_TLS_CLIENT, clientSteps).wrap_bio(to_client, to_server, { server_hostname }),
    server: makeContext(ssl.PROTOCOL_TLS_SERVER, serverSteps).wrap_bio(to_server, to_client, { server_side: true }),
    to_client,
    to_server,
  };
  const asBytes = (value) => (typeof value === 'string' ? Buffer.from(value, 'latin1') : value);
  return steps.map(([side, method, ...args]) => attempt(() => sides[side][method](...args.map(asBytes))));
}

/** What each step of a conversation between two `SSLObject`s gives, here and in CPython. */
export function bothConverse(...conversation) {
  return { ours: converse(...conversation), theirs: python('converse', [conversation])[0] };
}

/** Enough turns for any handshake, one with a retried hello included. */
export const HANDSHAKE = Array(4)
  .fill([
    ['client', 'do_handshake'],
    ['server', 'do_handshake'],
  ])
  .flat();
