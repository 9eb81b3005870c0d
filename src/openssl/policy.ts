/**
 * What OpenSSL's settings (versions, a cipher list, a security level) come to in the engine's configuration.
 *
 * One difference is deliberate: OpenSSL 3 needs `@SECLEVEL=0` as well before it speaks an old version. Here naming the
 * version is enough, so that reaching an old peer does not also mean accepting weak certificates.
 */

import type { CryptoProvider } from '../crypto/provider.ts';
import {
  type CipherSuite,
  defaultCipherSuites,
  GROUPS,
  type Group,
  LEGACY_CIPHER_SUITES,
  LEGACY_SIGNATURE_SCHEMES,
  type ProtocolVersion,
  SIGNATURE_SCHEMES,
  type SignatureScheme,
  SSL30,
  TLS10,
  TLS11,
  TLS12,
  TLS13,
} from '../engine/index.ts';
import { SECURITY_LEVEL_BITS } from '../handshake/config/peer-policy.ts';
import { OPTIONAL_SIGNATURE_SCHEMES } from '../optional/signature-schemes.ts';
import { SettingError } from './errors.ts';
import { allSuites, isTls13Suite, strengthBits } from './suites.ts';

export interface PolicySettings {
  readonly provider: CryptoProvider;
  readonly versions: readonly ProtocolVersion[];
  /** For TLS 1.2 and older. Default: the engine's, followed by the old ones if `versions` has an old version. */
  readonly suites?: readonly CipherSuite[] | undefined;
  /** Default: the engine's. */
  readonly tls13Suites?: readonly CipherSuite[] | undefined;
  /** These follow them. */
  readonly addedTls13Suites?: readonly CipherSuite[] | undefined;
  readonly groups?: readonly Group[] | undefined;
  readonly signatureSchemes?: readonly SignatureScheme[] | undefined;
  /** Default: 2. */
  readonly securityLevel?: number | undefined;
}

/** Spread it into a `ClientConfig` or a `ServerConfig`. */
export interface Policy {
  readonly provider: CryptoProvider;
  readonly versions: readonly ProtocolVersion[];
  readonly cipherSuites: readonly CipherSuite[];
  readonly groups: readonly Group[];
  readonly signatureSchemes: readonly SignatureScheme[];
  readonly securityLevel: number;
}

/** The least Diffie-Hellman modulus at each level. */
export const DH_BITS_BY_LEVEL: readonly number[] = [512, 1024, 2048, 3072, 7680, 15360];
/** The strength of the groups whose names hold these; any other has 128 bits. */
const GROUP_BITS: readonly [RegExp, number][] = [
  [/521|512|MLKEM1024/, 256],
  [/X448/, 224],
  [/384|MLKEM768|ffdhe8192/, 192],
  [/ffdhe2048/, 112],
];
const SIGNATURE_BITS: Readonly<Record<string, number>> = {
  sha1: 64,
  sha384: 192,
  sha512: 256,
  ed448: 224,
  'ml-dsa-65': 192,
  'ml-dsa-87': 256,
};

/** The versions from `min` to `max`, given as wire ids, newest first. */
export function versionsBetween(min: number, max: number): ProtocolVersion[] {
  return [TLS13, TLS12, TLS11, TLS10, SSL30].filter(({ id }) => id >= min && id <= max);
}

/** Best first. The security level and the versions decide whether those with SHA-1 are used. */
export function allSignatureSchemes(): readonly SignatureScheme[] {
  return [...SIGNATURE_SCHEMES, ...OPTIONAL_SIGNATURE_SCHEMES, ...LEGACY_SIGNATURE_SCHEMES];
}

const isOld = (version: ProtocolVersion): boolean => version.id < TLS12.id;

/** The suites that the settings name, TLS 1.3 first, before the versions and the security level thin them out. */
export function configuredSuites(settings: PolicySettings): CipherSuite[] {
  const modern = defaultCipherSuites(settings.provider);
  const old = settings.versions.some(isOld) ? allSuites().filter((suite) => LEGACY_CIPHER_SUITES.includes(suite)) : [];
  return [
    ...new Set([...(settings.tls13Suites ?? modern.filter(isTls13Suite)), ...(settings.addedTls13Suites ?? [])]),
    ...(settings.suites ?? [...modern.filter((suite) => !isTls13Suite(suite)), ...old]),
  ];
}

/** Level 3 demands forward secrecy; level 4 also longer keys, and no SHA-1 even as a MAC. */
export function meetsLevel(suite: CipherSuite, level: number): boolean {
  const exchange = suite.keyExchange?.name;
  if (level >= 3 && (exchange === 'RSA' || exchange === 'PSK')) return false;
  return level < 4 || (strengthBits(suite) >= 256 && suite.cipher.mac !== 'sha1');
}

function serves(suite: CipherSuite, version: ProtocolVersion): boolean {
  return isTls13Suite(suite) ? version === TLS13 : version !== TLS13 && suite.minVersion <= version.id;
}

/** Drops each version that has no suite, and each suite that has no version. Throws a `SettingError` if none is left. */
export function resolvePolicy(settings: PolicySettings): Policy {
  const { provider, securityLevel = 2 } = settings;
  const bits = SECURITY_LEVEL_BITS[securityLevel];
  if (bits === undefined) throw new TypeError('the security level must be an integer from 0 to 5');

  const allowed = settings.versions.filter((version) => securityLevel < 3 || !isOld(version));
  if (allowed.length === 0) {
    throw new SettingError('NO_PROTOCOLS_AVAILABLE', 'the settings leave no protocol version enabled');
  }
  const suites = configuredSuites(settings).filter((suite) => meetsLevel(suite, securityLevel));
  const versions = allowed.filter((version) => suites.some((suite) => serves(suite, version)));
  if (versions.length === 0) {
    const names = allowed.map(({ name }) => name).join(' or ');
    throw new SettingError('NO_CIPHERS_AVAILABLE', `no enabled suite fits ${names} at security level ${securityLevel}`);
  }

  const sha1 = securityLevel === 0 || versions.some(isOld);
  const schemes = settings.signatureSchemes ?? allSignatureSchemes();
  const isStrong = ({ algorithm }: SignatureScheme): boolean => {
    const hash = 'hash' in algorithm ? algorithm.hash : algorithm.type;
    return (sha1 && hash === 'sha1') || (SIGNATURE_BITS[hash] ?? 128) >= bits;
  };
  const groups = (settings.groups ?? GROUPS).filter(
    ({ name }) => (GROUP_BITS.find(([pattern]) => pattern.test(name))?.[1] ?? 128) >= bits,
  );
  return {
    provider,
    versions,
    cipherSuites: suites.filter((suite) => versions.some((version) => serves(suite, version))),
    // `shareHint` knows the default by its identity.
    groups: !settings.groups && groups.length === GROUPS.length ? GROUPS : groups,
    signatureSchemes: schemes.filter(isStrong),
    securityLevel,
  };
}
