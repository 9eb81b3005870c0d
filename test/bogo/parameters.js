// Turns the runner's flags into lists of versions, suites, groups and signature schemes.
import { platform } from '../../dist/crypto/platform/index.js';
import { webcrypto } from '../../dist/crypto/webcrypto/index.js';
import * as tls from '../../dist/engine/index.js';
import { parseCipherList } from '../../dist/openssl/cipher-list.js';
import { OPTIONAL_SIGNATURE_SCHEMES, POST_QUANTUM_GROUPS } from '../../dist/optional/index.js';
import { Unimplemented } from './flags.js';

const wanted = process.env.PURETLS_TEST_PROVIDER || 'noble';
export const provider = { noble: tls.noble, platform, webcrypto }[wanted];
if (!provider) throw new Error(`there is no provider called ${wanted}`);

const USUAL_SCHEMES = [...tls.SIGNATURE_SCHEMES, ...tls.LEGACY_SIGNATURE_SCHEMES];
const SCHEMES = [...USUAL_SCHEMES, ...OPTIONAL_SIGNATURE_SCHEMES];
const SUITES = [...tls.defaultCipherSuites(provider), ...tls.LEGACY_CIPHER_SUITES];
export const GROUPS = [...tls.GROUPS, ...POST_QUANTUM_GROUPS];
const VERSIONS = { 'no-tls13': tls.TLS13, 'no-tls12': tls.TLS12, 'no-tls11': tls.TLS11, 'no-tls1': tls.TLS10 };

/** BoringSSL's compliance policies are lists of ids, and a user of ours would give the same lists. */
const POLICIES = {
  'fips-202205': {
    suites: [0x1301, 0x1302, 0xc02b, 0xc02f, 0xc02c, 0xc030],
    groups: [23, 24],
    schemes: [0x0401, 0x0403, 0x0804, 0x0501, 0x0503, 0x0805, 0x0601, 0x0806],
  },
  'wpa-202304': { suites: [0x1302, 0xc02c, 0xc030], groups: [24], schemes: [0x0501, 0x0503, 0x0805, 0x0601, 0x0806] },
  'cnsa1-202603': { suites: [0x1302, 0xc02c, 0xc030, 0x009d], groups: [514, 24], schemes: [0x0503, 0x0805, 0x0501] },
  'cnsa2-202603': { suites: [0x1302], groups: [514], schemes: [0x0503, 0x0805, 0x0501] },
};

export function parametersFor(flags, keyTypes) {
  const [, policy] = Object.entries(POLICIES).find(([name]) => flags[name]) ?? [];
  const [min = 0, max] = [flags['min-version'], flags['max-version'] || Infinity];
  const versions = Object.entries(VERSIONS)
    .filter(([off, { id }]) => !flags[off] && id >= min && id <= max)
    .map(([, version]) => version);
  if (policy) {
    return {
      versions: versions.filter(({ id }) => id >= tls.TLS12.id),
      cipherSuites: byId(SUITES, policy.suites),
      groups: byId(GROUPS, policy.groups),
      signatureSchemes: byId(SCHEMES, policy.schemes),
    };
  }
  return {
    versions,
    cipherSuites: flags.cipher ? suitesFor(flags.cipher) : SUITES,
    groups: flags.curves && byId(GROUPS, flags.curves),
    signatureSchemes: schemesFor(flags, keyTypes),
  };
}

/** We have one list, for signing and verifying alike. */
function schemesFor(flags, keyTypes) {
  // A server needs one that its own key, RSA in these cases, can make in TLS 1.3.
  if (flags['verify-prefs'])
    return [...schemesById(flags['verify-prefs']), ...(flags.server ? ['rsa_pss_rsae_sha256'] : [])];
  const preferred = [flags, ...flags.credentials].flatMap((credential) => credential['signing-prefs'] ?? []);
  const needed = OPTIONAL_SIGNATURE_SCHEMES.filter(({ keyAlgorithm }) => keyTypes.includes(keyAlgorithm.name));
  return [...schemesById(preferred), ...USUAL_SCHEMES, ...needed];
}

function suitesFor(list) {
  if (/[[|]/.test(list)) throw new Unimplemented('groups of equal preference');
  if (list === '3DES') throw new Unimplemented('3DES');
  const named = list.split(':').map((name) => SUITES.find(({ standardName }) => standardName === name)?.name ?? name);
  return [...SUITES.filter(({ keyExchange }) => !keyExchange), ...parseCipherList(named.join(':')).suites];
}

/** 0xff01 is BoringSSL's own number for what TLS 1.1 signs with, which no list can turn on in a later version. */
export const schemesById = (ids) =>
  byId(
    SCHEMES,
    ids.filter((id) => id !== 0xff01),
  );

export function byId(table, ids) {
  return ids.map((id) => {
    const entry = table.find((candidate) => candidate.id === id);
    if (!entry) throw new Unimplemented(`the id 0x${id.toString(16)}`);
    return entry;
  });
}
