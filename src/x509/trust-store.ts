/**
 * The certificates that a caller trusts. A program uses few of a bundle's roots, so they are indexed by subject when
 * the first path is built, and each is parsed when a path first reaches it.
 */

import { checkOptions } from '../wire/options.ts';
import { Certificate, type CertificateInput } from './certificate.ts';
import type { Crl } from './crl.ts';
import { constructed, DerReader, readAll, Tag } from './der.ts';
import { CertificateError, outcomeOf, parsing } from './errors.ts';
import { type Block, blocksOf, CERTIFICATE_LABELS, TRUSTED_CERTIFICATE, toList } from './input.ts';
import { Name } from './name.ts';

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
  readonly #slots: Slot[] = [];
  readonly #bySubject = new Map<string, Slot[]>();
  readonly #unindexed: Slot[] = [];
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
    this.#index();
    return entriesOf(this.#slots);
  }

  /**
   * Adds every certificate in the input; `settings` replace any that it has. A single malformed certificate, or damaged
   * PEM, throws a `CertificateError` and adds nothing. A malformed certificate in a bundle is left out.
   */
  add(input: CertificateInput, settings: TrustSettings = {}): this {
    checkOptions('TrustStore.add', settings, ['trust', 'reject']);
    const withSettings = (entry: TrustEntry): Slot =>
      slotOf({ ...entry, trust: settings.trust ?? entry.trust, reject: settings.reject ?? entry.reject });
    if (input instanceof Certificate) {
      this.#unindexed.push(withSettings({ certificate: input }));
      return this;
    }
    const blocks = blocksOf(input, CERTIFICATE_LABELS);
    // Leaving out a block with settings could widen trust, so only plain ones wait.
    const mayWait = blocks.length > 1 && !settings.trust && !settings.reject;
    const slots = blocks.map((block) =>
      mayWait && block.label !== TRUSTED_CERTIFICATE ? lazySlotOf(block.der) : withSettings(entryOf(block)),
    );
    for (const slot of slots) this.#unindexed.push(slot);
    return this;
  }

  /** @internal Adds one root of a bundle without parsing it. The store keeps these very bytes. */
  addUnparsed(der: Uint8Array): void {
    this.#unindexed.push(lazySlotOf(der));
  }

  addSource(source: TrustSource): this {
    if (typeof source?.certificates !== 'function') {
      throw new TypeError('TrustStore.addSource: a source needs a certificates(subject) method');
    }
    if (!this.#sources.includes(source)) this.#sources.push(source);
    return this;
  }

  /** @internal */
  find(subject: Name): readonly TrustEntry[] {
    for (const entry of this.#sources.flatMap((source) => source.certificates(subject))) {
      if (entry.certificate.subject.equals(subject)) this.#unindexed.push(slotOf(entry));
    }
    this.#index();
    return entriesOf(this.#bySubject.get(subject.key) ?? []);
  }

  /** @internal */
  findCrls(issuer: Name): Crl[] {
    return this.#sources.flatMap((source) => source.crls?.(issuer) ?? []);
  }

  #index(): void {
    for (const slot of this.#unindexed.splice(0)) {
      const key = slot.subject()?.key;
      if (key === undefined) continue;
      const namesakes = this.#bySubject.get(key) ?? [];
      if (namesakes.some((other) => isSameEntry(other.entry(), slot.entry()))) continue;
      this.#bySubject.set(key, [...namesakes, slot]);
      this.#slots.push(slot);
    }
  }
}

/** A root, which may still be unparsed. Both give `null` if it turns out to be malformed. */
interface Slot {
  subject(): Name | null;
  entry(): TrustEntry | null;
}

function slotOf(given: TrustEntry): Slot {
  const entry = frozen(given);
  return { subject: () => entry.certificate.subject, entry: () => entry };
}

function lazySlotOf(der: Uint8Array): Slot {
  let entry: TrustEntry | null | undefined;
  const orNull = <T>(parse: () => T): T | null => {
    const outcome = outcomeOf(parse);
    return outcome instanceof CertificateError ? null : outcome;
  };
  return {
    subject: () => orNull(() => peekSubject(der)),
    entry() {
      if (entry === undefined) entry = orNull(() => frozen({ certificate: Certificate.fromDer(der) }));
      return entry;
    },
  };
}

/** Only to file a root under: it is trusted once it has been parsed in full. */
function peekSubject(der: Uint8Array): Name {
  const body = new DerReader(new DerReader(new DerReader(der).content(Tag.sequence)).content(Tag.sequence));
  if (body.has(constructed(0))) body.content(constructed(0));
  // The serial number, the algorithm, the issuer and the validity.
  for (const tag of [Tag.integer, Tag.sequence, Tag.sequence, Tag.sequence]) body.content(tag);
  return Name.read(body);
}

function frozen({ certificate, trust = [], reject = [] }: TrustEntry): TrustEntry {
  return Object.freeze({ certificate, trust: oidList('trust', trust), reject: oidList('reject', reject) });
}

const entriesOf = (slots: readonly Slot[]): TrustEntry[] => slots.flatMap((slot) => slot.entry() ?? []);

function isSameEntry(a: TrustEntry | null, b: TrustEntry | null): boolean {
  if (!a || !b) return a === b;
  return a.certificate.equals(b.certificate) && `${a.trust};${a.reject}` === `${b.trust};${b.reject}`;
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
