/** The checks of each option by itself: its name, its type and its range. Every mistake is a `TypeError`. */

import { samePublicKey } from '../../crypto/keys.ts';
import { bitLength, concatAll } from '../../wire/bytes.ts';
import { MAX_DH_BITS, MAX_OPTION_LENGTH, MAX_SCTS_LENGTH, MIN_OWN_RSA_BITS } from '../../wire/limits/protocol.ts';
import { checkOptions } from '../../wire/options.ts';
import { Certificate } from '../../x509/model/certificate.ts';
import { checkVerifyOptions, VERIFY_CHAIN_OPTIONS } from '../../x509/verify-options.ts';
import type {
  CertificateCompression,
  ClientConfig,
  CommonConfig,
  Credential,
  ServerConfig,
  VerifyConfig,
} from './config.ts';
import { leafKey } from './credential.ts';

type Kinds<Config> = Record<keyof Config, string>;

/** Each option, with what `typeof` may say of it. */
const COMMON_OPTIONS: Kinds<CommonConfig> = {
  provider: 'object',
  random: 'function',
  now: 'function',
  versions: 'object',
  cipherSuites: 'object',
  groups: 'object',
  signatureSchemes: 'object',
  securityLevel: 'number',
  credentials: 'object',
  verify: 'object or boolean',
  verifyPeer: 'function',
  verifyRawKey: 'function',
  recordSizeLimit: 'number',
  certificateCompression: 'object',
  strictKeyUsage: 'boolean',
  middleboxCompatibility: 'boolean',
  encryptThenMac: 'boolean',
  recordsPerKey: 'number',
  anyServerName: 'boolean',
  keyLog: 'function',
  trace: 'function',
};

export const CLIENT_OPTIONS: Kinds<ClientConfig> = {
  ...COMMON_OPTIONS,
  serverName: 'string',
  alpn: 'object',
  onCertificateRequest: 'function',
  postHandshakeAuth: 'boolean',
  requestScts: 'boolean',
  maxFragmentLength: 'number',
  hello: 'object',
  ech: 'object',
  requestOcsp: 'boolean',
  psk: 'function',
  session: 'object',
  tickets: 'boolean',
  earlyData: 'object',
  switchedFrom: 'object',
  classicalShareOnly: 'boolean',
  spareKeys: 'function',
  allowLegacyServer: 'boolean',
  allowRenegotiation: 'boolean',
  fallback: 'boolean',
  minDhBits: 'number',
};

export const SERVER_OPTIONS: Kinds<ServerConfig> = {
  ...COMMON_OPTIONS,
  onClientHello: 'function',
  alpn: 'object or function',
  ech: 'object',
  preferClientOrder: 'boolean',
  switchedFrom: 'object',
  renewTickets: 'boolean',
  clientAuth: 'string',
  postHandshakeAuth: 'boolean',
  clientAuthorities: 'object',
  psk: 'function',
  pskIdentityHint: 'string',
  ticketKeys: 'object',
  sessionStore: 'object',
  ticketCount: 'number',
  sessionLifetimeSeconds: 'number',
  sessionContext: 'string',
  maxEarlyData: 'number',
  dhParameters: 'object',
};

const SUPPLIED_BY_CONNECTION = ['leaf', 'purpose', 'time', 'provider', 'securityLevel', 'ocspResponse'];

export function checkVerify(verify: VerifyConfig): void {
  const names = VERIFY_CHAIN_OPTIONS.filter((name) => !SUPPLIED_BY_CONNECTION.includes(name));
  checkOptions('verify', verify, [...names, 'continueOnFailure']);
  demand(verify.roots, '`verify` needs `roots`');
  const { hostname, continueOnFailure = false, ...options } = verify;
  demand(
    hostname === undefined || hostname === false || (typeof hostname === 'string' && hostname !== ''),
    '`verify.hostname` must be a name or `false`',
  );
  demand(typeof continueOnFailure === 'boolean', '`verify.continueOnFailure` must be a boolean');
  checkVerifyOptions(options);
}

export function checkCredentials(credentials: readonly Credential[], securityLevel: number): void {
  demand(Array.isArray(credentials), '`credentials` must be an array');
  for (const credential of credentials) {
    checkOptions('credential', credential, ['chain', 'key', 'ocspResponse', 'publicKeyInfo', 'scts']);
    const { chain, key, publicKeyInfo, scts = [] } = credential;
    demand(
      Array.isArray(chain) && chain.every((entry) => entry instanceof Certificate),
      "a credential's `chain` must be Certificates, leaf first",
    );
    demand(
      chain.length > 0 ? publicKeyInfo === undefined : publicKeyInfo instanceof Uint8Array,
      "a credential's `chain` must be Certificates, leaf first, or else empty beside a DER `publicKeyInfo`",
    );
    demand(typeof key === 'object' && key !== null, "a credential's `key` must be a private key or a signer");
    const own = leafKey(credential);
    demand(
      'sign' in key || (key.publicKey && samePublicKey(key.publicKey, own)),
      "a credential's key is not that of its first certificate",
    );
    demand(
      areByteStrings(scts) && concatAll(scts).length <= MAX_SCTS_LENGTH,
      `a credential's \`scts\` must be Uint8Arrays, of at most ${MAX_SCTS_LENGTH} bytes in all`,
    );
    demand(
      securityLevel === 0 || own.type !== 'rsa' || bitLength(own.n) >= MIN_OWN_RSA_BITS,
      `a credential's RSA key has under ${MIN_OWN_RSA_BITS} bits, so anyone can factor it: it needs \`securityLevel: 0\``,
    );
  }
}

export function checkKinds<Config extends object>(where: string, config: Config, kinds: Kinds<Config>): void {
  checkOptions(where, config, Object.keys(kinds));
  for (const [name, value] of Object.entries(config)) {
    const kind = kinds[name as keyof Config];
    // `verify: true` and `verify: null` say nothing about roots, and must not pass for `false`.
    const fits = value !== null && kind.includes(typeof value) && !(name === 'verify' && value === true);
    if (value !== undefined && !fits)
      throw new TypeError(
        `${where}: \`${name}\` can't be ${value === null || value === true ? value : `of type ${typeof value}`}`,
      );
  }
}

export function checkServerValues({
  ticketKeys,
  sessionStore,
  dhParameters,
  clientAuthorities = [],
  ...config
}: ServerConfig): void {
  const hasMethods = (value: object | undefined, names: string[]): boolean =>
    !value || names.every((name) => typeof Reflect.get(value, name) === 'function');
  demand(hasMethods(ticketKeys, ['seal', 'open']), '`ticketKeys` must have `seal` and `open`, as a TicketKeys does');
  demand(hasMethods(sessionStore, ['get', 'set', 'take']), '`sessionStore` must have `get`, `set` and `take`');
  const { p, g } = dhParameters ?? { p: 5n, g: 2n };
  demand(
    typeof p === 'bigint' &&
      typeof g === 'bigint' &&
      g > 1n &&
      g < p - 1n &&
      p % 2n === 1n &&
      p >> BigInt(MAX_DH_BITS) === 0n,
    '`dhParameters` must be bigints, an odd `p` and a `g` below it',
  );
  demand(areByteStrings(clientAuthorities), '`clientAuthorities` must be DER names');
  for (const name of ['sessionContext', 'pskIdentityHint'] as const)
    checkRange(`${name}.length`, config[name]?.length, 0, MAX_OPTION_LENGTH);
}

export function checkAlpn(protocols: readonly string[] = []): void {
  const valid =
    Array.isArray(protocols) && protocols.every((name) => typeof name === 'string' && /^[\0-\xff]{1,255}$/.test(name));
  demand(valid, '`alpn` must be an array of names, each of 1 to 255 Latin-1 characters');
  demand(protocols.join(',').length <= MAX_OPTION_LENGTH, `\`alpn\` must fit in ${MAX_OPTION_LENGTH} bytes`);
}

export function checkRange(option: string, value: number | undefined, min: number, max: number): void {
  if (value !== undefined && !(Number.isInteger(value) && value >= min && value <= max)) {
    throw new TypeError(`\`${option}\` must be an integer from ${min} to ${max}`);
  }
}

export function demand(condition: unknown, message: string): asserts condition {
  if (!condition) throw new TypeError(message);
}

function areByteStrings(values: unknown): boolean {
  return Array.isArray(values) && values.every((value) => value instanceof Uint8Array && value.length > 0);
}

export function checkCompression(algorithms: readonly CertificateCompression[] = []): void {
  const isValid = (each: CertificateCompression): boolean =>
    each?.id === (each?.id & 0xffff) && typeof (each.compress ?? each.decompress) === 'function';
  demand(
    Array.isArray(algorithms) && algorithms.every(isValid),
    "`certificateCompression` must be an array of algorithms, such as `zlib` of 'puretls/optional'",
  );
  demand(
    new Set(algorithms.map(({ id }) => id)).size === algorithms.length && algorithms.length < 128,
    '`certificateCompression` must have under 128 algorithms, and no id twice',
  );
}

/** For an option whose value one of our functions makes. */
export function checkMade(option: string, value: { kind: string } | undefined, kind: string): void {
  demand(value === undefined || value.kind === kind, `\`${option}\` must come from ${MAKERS[kind]}`);
}

const MAKERS: Readonly<Record<string, string>> = {
  helloShape: "shapeHello of 'puretls/optional'",
  echClient: "echClient or echGrease of 'puretls/ech'",
  echServer: "echServer of 'puretls/ech'",
};
