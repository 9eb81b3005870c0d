/**
 * `puretls/node`: a stand-in for node:tls. docs/node.md lists what differs.
 *
 * @example
 * import tls from 'puretls/node';
 * const socket = tls.connect({ host: 'example.com', port: 443, servername: 'example.com' });
 */
import { allSuites } from '../openssl/suites.ts';
import { Agent } from './agent.ts';
import { connect } from './connect.ts';
import { createConnector } from './connector.ts';
import { createSecureContext, SecureContext } from './context.ts';
import { defaults, type SecureVersion } from './defaults.ts';
import { convertALPNProtocols } from './options.ts';
import { bundledRoots, getCACertificates, setDefaultCACertificates } from './roots.ts';
import { createServer, Server } from './server.ts';
import { TLSSocket } from './socket.ts';

export type { AgentOptions } from './agent.ts';
export type { DetailedPeerCertificate, PeerCertificate } from './certificate.ts';
export type { ConnectionOptions } from './connect.ts';
export type { Connector, ConnectorOptions } from './connector.ts';
export type { SecureContextOptions } from './context.ts';
export type { TLSSocketOptions } from './options.ts';
export type { CipherNameAndProtocol, EphemeralKeyInfo } from './results.ts';
export type { TlsOptions } from './server.ts';
export { checkServerIdentity } from './server-identity.ts';
export type { SecureVersion };
export {
  Agent,
  connect,
  convertALPNProtocols,
  createConnector,
  createSecureContext,
  createServer,
  getCACertificates,
  SecureContext,
  Server,
  setDefaultCACertificates,
  TLSSocket,
};

/** The names of all our suites, in lower case. */
export function getCiphers(): string[] {
  return allSuites()
    .map(({ name }) => name.toLowerCase())
    .sort();
}

/** The runtime's bundled roots, as PEM. */
export const rootCertificates: readonly string[] = /* @__PURE__ */ bundledRoots();

/** The initial cipher list. To change this or the next three, assign to the default export. */
export const DEFAULT_CIPHERS: string = defaults.DEFAULT_CIPHERS;
/** The initial `ecdhCurve`. */
export const DEFAULT_ECDH_CURVE: string = defaults.DEFAULT_ECDH_CURVE;
/** The initial `minVersion`. */
export const DEFAULT_MIN_VERSION: SecureVersion = defaults.DEFAULT_MIN_VERSION;
/** The initial `maxVersion`. */
export const DEFAULT_MAX_VERSION: SecureVersion = defaults.DEFAULT_MAX_VERSION;

/** How many renegotiations a server allows a client: none. */
export const CLIENT_RENEG_LIMIT: number = 0;
/** Node's value, in seconds. With a limit of 0 it has no effect. */
export const CLIENT_RENEG_WINDOW: number = 600;

/** Everything above as one object, on which assigning `DEFAULT_*` or `checkServerIdentity` takes effect. */
const tls = /* @__PURE__ */ Object.assign(defaults, {
  Agent,
  CLIENT_RENEG_LIMIT,
  CLIENT_RENEG_WINDOW,
  connect,
  convertALPNProtocols,
  createConnector,
  createSecureContext,
  createServer,
  getCACertificates,
  getCiphers,
  rootCertificates,
  SecureContext,
  Server,
  setDefaultCACertificates,
  TLSSocket,
});

export default tls;
