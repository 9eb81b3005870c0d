/** A `SecureContext`: the options that don't vary by connection, read and checked once. */
import { Buffer } from 'node:buffer';
import { noble } from '../crypto/noble/index.ts';
import type { CryptoProvider } from '../crypto/provider.ts';
import type { ClientConfig, CommonConfig, Credential, ServerConfig, VerifyConfig } from '../engine/index.ts';
import { type Policy, type PolicySettings, resolvePolicy } from '../openssl/policy.ts';
import { LruCache } from '../wire/lru.ts';
import type { Certificate } from '../x509/certificate.ts';
import type { Crl } from '../x509/crl.ts';
import { TrustStore } from '../x509/trust-store.ts';
import {
  type CredentialOptions,
  completeChain,
  readCrls,
  readDhParameters,
  readPemIdentities,
  readPfxIdentities,
  readRoots,
} from './credentials.ts';
import { defaults } from './defaults.ts';
import { checkType, coded, invalidType, invalidValue, translating, unsupported } from './errors.ts';
import { CONTEXT_CACHE_ENTRIES } from './limits.ts';
import { OP, type ProtocolOptions, readProtocol, readSecureOptions } from './protocol.ts';
import { defaultTrustStore } from './roots.ts';
import { NodeTicketKeys } from './tickets.ts';

/** The options of node:tls's `createSecureContext`, and `provider`. */
export interface SecureContextOptions extends CredentialOptions, ProtocolOptions {
  allowPartialTrustChain?: boolean | undefined;
  honorCipherOrder?: boolean | undefined;
  sessionIdContext?: string | undefined;
  sessionTimeout?: number | undefined;
  ticketKeys?: ArrayBufferView | undefined;
  /** What does the cryptography. Default: pure JavaScript. `platform` of `puretls/platform` is faster. */
  provider?: CryptoProvider | undefined;
}

const ENGINE_OPTIONS = ['clientCertEngine', 'privateKeyEngine', 'privateKeyIdentifier'];

/** RFC 8446 §4.6.1. */
const MAX_SESSION_SECONDS = 7 * 24 * 3600;

/** Keys, certificates, roots and protocol settings, ready for any number of connections. See `createSecureContext`. */
export class SecureContext {
  /** @internal */
  readonly provider: CryptoProvider;
  /** @internal */
  readonly credentials: readonly Credential[];
  readonly #roots: TrustStore | null;
  /** Node trusts the issuers in a PKCS#12 file, beside `ca` or the default roots. */
  readonly #pfxRoots: readonly Certificate[];
  readonly #crls: readonly Crl[];
  readonly #partialChain: boolean;
  readonly #bits: number;
  readonly #protocol: Record<'client' | 'server', PolicySettings>;
  readonly #serverOptions: ServerConfig;
  #trust: { base: TrustStore; verify: VerifyConfig } | undefined;
  #authorities: readonly Uint8Array[] | undefined;
  #client: ClientConfig | undefined;
  #server: ServerConfig | undefined;
  #tickets: NodeTicketKeys | undefined;

  /** @internal */
  constructor(options: SecureContextOptions = {}) {
    const { provider, sessionIdContext, sessionTimeout, ticketKeys, dhparam } = options;
    for (const name of ENGINE_OPTIONS) {
      if (Reflect.get(options, name)) throw unsupported(`the option ${name}`, 'OpenSSL engines need OpenSSL');
    }
    if (provider && typeof provider.aead !== 'function') throw invalidType('options.provider', 'a CryptoProvider');
    checkType('options.sessionIdContext', sessionIdContext, 'string');
    checkType('options.sessionTimeout', sessionTimeout, 'number');
    if (sessionTimeout && !(Number.isInteger(sessionTimeout) && sessionTimeout > 0)) {
      throw invalidValue('options.sessionTimeout', 'must be a whole number of seconds');
    }
    this.provider = provider ?? noble;
    this.#bits = readSecureOptions(options.secureOptions);
    this.#protocol = readProtocol(options, this.provider, Boolean(dhparam));
    this.#roots = readRoots(options);
    this.#crls = readCrls(options);
    this.#partialChain = Boolean(options.allowPartialTrustChain);
    const pfx = readPfxIdentities(options);
    this.#pfxRoots = pfx.flatMap(({ chain }) => chain.slice(1));
    this.credentials = [...readPemIdentities(options), ...pfx].map((identity) => completeChain(identity, this.#roots));
    this.#serverOptions = {
      dhParameters: dhparam ? readDhParameters(dhparam, this.#protocol.server.securityLevel ?? 2) : undefined,
      preferClientOrder: !options.honorCipherOrder && !this.#has(OP.CIPHER_SERVER_PREFERENCE),
      sessionContext: sessionIdContext || undefined,
      sessionLifetimeSeconds: sessionTimeout ? Math.min(sessionTimeout, MAX_SESSION_SECONDS) : undefined,
    };
    if (ticketKeys) this.tickets.set(ticketKeys);
  }

  /** @internal */
  get tickets(): NodeTicketKeys {
    this.#tickets ??= new NodeTicketKeys();
    return this.#tickets;
  }

  /** @internal Whether it says anything of its own about whom to trust. */
  get namesTrust(): boolean {
    return this.#roots !== null || this.#crls.length > 0;
  }

  /** @internal The default roots load on first use, and `setDefaultCACertificates` may replace them. */
  get verify(): VerifyConfig {
    const base = this.#roots ?? defaultTrustStore();
    if (this.#trust?.base !== base) {
      const roots =
        this.#pfxRoots.length === 0
          ? base
          : new TrustStore(this.#pfxRoots).addSource({ certificates: (subject) => base.find(subject) });
      const crls = this.#crls.length > 0 ? this.#crls : undefined;
      this.#trust = { base, verify: { roots, crls, partialChain: this.#partialChain } };
    }
    return this.#trust.verify;
  }

  /** @internal The names that a server gives when it asks for a certificate. */
  get authorities(): readonly Uint8Array[] {
    this.#authorities ??= [...(this.#roots?.certificates() ?? []), ...this.#pfxRoots].map(({ subject }) => subject.der);
    return this.#authorities;
  }

  /** @internal */
  get client(): ClientConfig {
    this.#client ??= {
      ...this.#common(resolvePolicy(this.#protocol.client)),
      tickets: !this.#has(OP.NO_TICKET),
      allowLegacyServer: this.#has(OP.LEGACY_SERVER_CONNECT | OP.ALLOW_UNSAFE_LEGACY_RENEGOTIATION),
      allowRenegotiation: !this.#has(OP.NO_RENEGOTIATION),
    };
    return this.#client;
  }

  /** @internal */
  get server(): ServerConfig {
    this.#server ??= {
      ...this.#common(resolvePolicy(this.#protocol.server)),
      ...this.#serverOptions,
      ticketKeys: this.#has(OP.NO_TICKET) ? undefined : this.tickets,
    };
    return this.#server;
  }

  #common(policy: Policy): CommonConfig {
    return { ...policy, credentials: this.credentials, encryptThenMac: !this.#has(OP.NO_ENCRYPT_THEN_MAC) };
  }

  #has(bits: number): boolean {
    return (this.#bits & bits) !== 0;
  }
}

/**
 * Loads keys, certificates and roots, for use as the `secureContext` option or as the answer of an `SNICallback`.
 *
 * @example
 * const secureContext = createSecureContext({ ca: readFileSync('ca.pem'), minVersion: 'TLSv1.3' });
 * const socket = connect({ host: 'db.internal', port: 5433, secureContext });
 */
export function createSecureContext(options?: SecureContextOptions): SecureContext {
  if (options && typeof options !== 'object') throw invalidType('options', 'of type object');
  return translating(() => new SecureContext(options ?? {}));
}

export function checkContext(context: unknown): SecureContext {
  if (context instanceof SecureContext) return context;
  throw coded('ERR_TLS_INVALID_CONTEXT', "context must come from puretls/node's createSecureContext", TypeError);
}

/** Every option but `provider`. The type makes sure that none is left out of the cache's key. */
const CACHED_BY: Record<Exclude<keyof SecureContextOptions, 'provider'>, true> = {
  allowPartialTrustChain: true,
  ca: true,
  cert: true,
  ciphers: true,
  crl: true,
  dhparam: true,
  ecdhCurve: true,
  honorCipherOrder: true,
  key: true,
  maxVersion: true,
  minVersion: true,
  passphrase: true,
  pfx: true,
  secureOptions: true,
  secureProtocol: true,
  sessionIdContext: true,
  sessionTimeout: true,
  sigalgs: true,
  ticketKeys: true,
};

/** Equal only for values with the same content. It goes by content since a caller may refill a buffer or an array. */
function contentKey(value: unknown): string {
  if (ArrayBuffer.isView(value)) {
    return `bytes${contentKey(Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('latin1'))}`;
  }
  if (Array.isArray(value)) return `[${value.map(contentKey)}]`;
  if (typeof value === 'object' && value) {
    return `{${['pem', 'buf', 'passphrase'].map((name) => contentKey(Reflect.get(value, name)))}}`;
  }
  return typeof value === 'string' ? `${value.length}"${value}` : String(value);
}

const caches = /* @__PURE__ */ new WeakMap<object, LruCache<string, SecureContext>>();

/** The `secureContext` option, or else a context for the other options: drivers pass the same ones every time. */
export function contextFor(options: SecureContextOptions & { secureContext?: unknown }): SecureContext {
  if (options.secureContext) return checkContext(options.secureContext);
  const provider = options.provider ?? noble;
  const given = [...Object.keys(CACHED_BY), ...ENGINE_OPTIONS].map((name) => Reflect.get(options, name));
  const { DEFAULT_CIPHERS, DEFAULT_ECDH_CURVE, DEFAULT_MIN_VERSION, DEFAULT_MAX_VERSION } = defaults;
  const key = contentKey([given, DEFAULT_CIPHERS, DEFAULT_ECDH_CURVE, DEFAULT_MIN_VERSION, DEFAULT_MAX_VERSION]);
  const cache = caches.get(provider) ?? new LruCache<string, SecureContext>(CONTEXT_CACHE_ENTRIES);
  const context = cache.get(key) ?? createSecureContext(options);
  cache.set(key, context);
  caches.set(provider, cache);
  return context;
}
