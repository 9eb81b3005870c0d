/** The certificates that a caller trusts, indexed by subject when the first path is built. */

import { checkOptions } from '../wire/options.ts';
import { Certificate, type CertificateInput } from './certificate.ts';
import type { Crl } from './crl.ts';
import { constructed, type DerReader, readAll, Tag } from './der.ts';
import { parsing } from './errors.ts';
import { type Block, blocksOf, CERTIFICATE_LABELS, TRUSTED_CERTIFICATE, toList } from './input.ts';
import type { Name } from './name.ts';

/** The purposes of a root, as key purpose OIDs: what OpenSSL's `TRUSTED CERTIFICATE` format adds. */
export interface TrustSettings {
  /** If there are any, it is trusted for these purposes only. */
  readonly trust?: readonly string[];
  /** No path for one of these purposes may pass through it. */
  readonly reject?: readonly string[];
}

export interface TrustEntry extends TrustSettings {
  readonly certificate: Certificate;
}

/** Finds roots on demand, as a hashed folder does. It is asked during every verification, so it should cache. */
export interface TrustSource {
  /** Entries that may have this subject. Those with another are ignored. */
  certificates(subject: Name): readonly TrustEntry[];
  /** CRLs that may have this issuer. They are used, beside the caller's, when `verifyChain` is given `crls`. */
  crls?(issuer: Name): readonly Crl[];
}

/**
 * A set of trusted certificates. Build one once, and pass it to each `verifyChain` as `roots`.
 *
 * @example
 * const roots = new TrustStore(pemBundle).add(privateRoot);
 * verifyChain({ leaf, roots, hostname: 'a.test' });
 */
export class TrustStore {
  /** By the certificate's encoding and its settings. */
  readonly #entries = new Map<string, TrustEntry>();
  readonly #bySubject = new Map<string, TrustEntry[]>();
  #unindexed: TrustEntry[] = [];
  readonly #sources: TrustSource[] = [];

  constructor(roots: CertificateInput | readonly CertificateInput[] = []) {
    for (const root of toList(roots)) this.add(root);
  }

  /** How many certificates it holds, counting those that its sources have supplied so far. */
  get size(): number {
    return this.certificates().length;
  }

  /** Its certificates in the order of their arrival, each once. */
  certificates(): Certificate[] {
    return [...new Map(this.entries().map(({ certificate }) => [certificate.id, certificate])).values()];
  }

  /** Its certificates with their settings. One that was added under several settings is there for each. */
  entries(): TrustEntry[] {
    return [...this.#entries.values()];
  }

  /** Adds every certificate in the input, or none if one is malformed. `settings` replace any in the input. */
  add(input: CertificateInput, settings: TrustSettings = {}): this {
    checkOptions('TrustStore.add', settings, ['trust', 'reject']);
    const entries: TrustEntry[] =
      input instanceof Certificate ? [{ certificate: input }] : blocksOf(input, CERTIFICATE_LABELS).map(entryOf);
    for (const { certificate, trust, reject } of entries) {
      this.#insert({ certificate, trust: settings.trust ?? trust, reject: settings.reject ?? reject });
    }
    return this;
  }

  addSource(source: TrustSource): this {
    if (typeof source?.certificates !== 'function')
      throw new TypeError('a source needs a certificates(subject) method');
    if (!this.#sources.includes(source)) this.#sources.push(source);
    return this;
  }

  /** @internal */
  find(subject: Name): readonly TrustEntry[] {
    for (const source of this.#sources) {
      for (const entry of source.certificates(subject)) {
        if (entry.certificate.subject.equals(subject)) this.#insert(entry);
      }
    }
    for (const entry of this.#unindexed) {
      const { key } = entry.certificate.subject;
      this.#bySubject.set(key, [...(this.#bySubject.get(key) ?? []), entry]);
    }
    this.#unindexed = [];
    return this.#bySubject.get(subject.key) ?? [];
  }

  /** @internal */
  findCrls(issuer: Name): Crl[] {
    return this.#sources.flatMap((source) => source.crls?.(issuer) ?? []);
  }

  #insert({ certificate, trust = [], reject = [] }: TrustEntry): void {
    const entry = Object.freeze({ certificate, trust: oidList('trust', trust), reject: oidList('reject', reject) });
    const key = trust.length + reject.length === 0 ? certificate.id : `${certificate.id}${trust};${reject}`;
    if (this.#entries.has(key)) return;
    this.#entries.set(key, entry);
    this.#unindexed.push(entry);
  }
}

/** @internal A frozen copy of a caller's list of OIDs. A misspelt one would silently never match. */
export function oidList(name: string, oids: readonly string[]): readonly string[] {
  if (
    !Array.isArray(oids) ||
    !oids.every((oid) => typeof oid === 'string' && /^[0-2](?:\.(?:0|[1-9]\d*))+$/.test(oid))
  ) {
    throw new TypeError(`${name} must be an array of OIDs in dotted form`);
  }
  return Object.freeze([...oids]);
}

/** @internal A `TRUSTED CERTIFICATE` block is a certificate and then, perhaps, OpenSSL's X509_CERT_AUX. */
export function entryOf(block: Block): TrustEntry {
  const certificate = Certificate.fromBlock(block);
  if (block.label !== TRUSTED_CERTIFICATE) return { certificate };
  return parsing('the trust settings are malformed', () =>
    readAll(block.der, (reader) => {
      reader.any();
      return { certificate, ...reader.optional(Tag.sequence, readSettings) };
    }),
  );
}

function readSettings(fields: DerReader): TrustSettings {
  const oids = (tag: number): string[] => (fields.has(tag) ? fields.list((item) => item.oid(), tag) : []);
  const settings = { trust: oids(Tag.sequence), reject: oids(constructed(0)) };
  // An alias, a key identifier and "other": none bears on trust.
  for (const tag of [Tag.utf8String, Tag.octetString, constructed(1)]) if (fields.has(tag)) fields.any();
  return settings;
}
