/** Versions, suites, groups and key types that go together, and the engine's config for each. */
import { CIPHER_SUITES, LEGACY_CIPHER_SUITES, SSL30, TLS10, TLS11, TLS12, TLS13 } from '../../src/engine/index.ts';
import { KEY_TYPES, pki } from './pki.ts';

export const MODERN_VERSIONS = ['TLSv1.3', 'TLSv1.2'];
export const CURVES = ['X25519', 'P-256', 'P-384', 'P-521'];

export const versionNamed = (name: string) => [TLS13, TLS12, TLS11, TLS10, SSL30].find((one) => one.name === name);
export const suiteNamed = (name: string) =>
  [...CIPHER_SUITES, ...LEGACY_CIPHER_SUITES].find((suite) => suite.name === name);

/** The names of the modern suites that a key can serve. */
export function suitesFor(version: string, key: string) {
  const authentication = version === 'TLSv1.3' ? null : key.startsWith('rsa') ? 'RSA' : 'ECDSA';
  return CIPHER_SUITES.filter((suite) => suite.authentication === authentication).map(({ name }) => name);
}

/** Every modern combination: 144. */
export const COMBINATIONS = MODERN_VERSIONS.flatMap((version) =>
  KEY_TYPES.flatMap((key) =>
    suitesFor(version, key).flatMap((suite) => CURVES.map((group) => ({ version, key, suite, group }))),
  ),
);

/** Each suite, group and key type at least once in each version. */
export const ONE_AT_A_TIME = COMBINATIONS.filter(({ version, key, suite, group }) => {
  const firstSuite = suite === suitesFor(version, key)[0];
  if (group !== 'X25519') return firstSuite && key === 'p256';
  return firstSuite || key === 'p256' || (key === 'rsa' && version === 'TLSv1.2');
});

/** What a client lists. Before TLS 1.3 that must include the curve of the server's certificate (RFC 8422 §5.1). */
export function clientGroups({ version, key, group }) {
  const curve = version !== 'TLSv1.3' && /^p\d/.test(key) ? `P-${key.slice(1)}` : group;
  return [...new Set([group, curve])];
}

/** A config that allows nothing but the combination. */
export function pinned(role: string, combination) {
  const { version, key, suite, group } = combination;
  return {
    versions: [versionNamed(version)],
    cipherSuites: [suiteNamed(suite)],
    ...(group && { groups: role === 'client' ? clientGroups(combination) : [group] }),
    ...(role === 'server' && { credentials: key ? [pki.server(key).credential] : [] }),
  };
}

/** The combination that a connection has agreed on. The key type is told by the server's certificate. */
export function agreed({ info, connection }) {
  const [leaf] = connection.role === 'client' ? info.peerChain : info.localChain;
  return {
    version: info.version.name,
    key: leaf && KEY_OF.get(leaf.toPem()),
    suite: info.cipherSuite.name,
    group: info.group?.name,
  };
}

const KEY_OF = new Map([...KEY_TYPES, 'rsa-chain'].map((key) => [pki.server(key).credential.chain[0].toPem(), key]));
