/** Files with entries: PKCS#12 and Java's keystores. Which entry is meant, and which certificates belong to it. */
import { escapeText } from '../../wire/escape.ts';
import { describeContent, type FileContent, KEYSTORE_LABEL } from '../encoding/contents.ts';
import { FileError } from '../encoding/file-errors.ts';
import type { PemBlock } from '../encoding/pem.ts';
import { outcomeOf } from '../errors.ts';
import { Certificate } from '../model/certificate.ts';
import { looseCertificate } from '../model/loose.ts';
import { issuersInOrder, parseCertificates } from './chain.ts';
import { openJks } from './jks.ts';
import type { Keystore, StoredCertificate, StoredKey } from './keystore-entries.ts';
import type { OpenOptions } from './open-options.ts';
import { openPkcs12 } from './pkcs12.ts';

/** How many aliases a message lists. */
const LISTED_ALIASES = 10;

export function isKeystore({ label }: PemBlock): boolean {
  return KEYSTORE_LABEL.test(label);
}

export function openKeystore({ label, der }: PemBlock, options: OpenOptions): Keystore {
  return label === 'JKS' ? openJks(der, options.password) : openPkcs12(der, options);
}

/** An alias is never ignored: in a file without entries, it might stand for another key than the one that is there. */
export function refuseAlias({ alias }: OpenOptions, content: FileContent): void {
  if (typeof alias !== 'string') return;
  throw new TypeError(
    `an alias chooses an entry of a PKCS#12 file or a Java keystore, but ${describeContent(content)}`,
  );
}

/** The result of `use` for the key with this alias or, without one, for the first key that it accepts. */
export function withKey<T>(keystore: Keystore, { alias }: OpenOptions, use: (key: StoredKey) => T): T {
  let first: FileError | undefined;
  for (const key of typeof alias === 'string' ? named(keystore, 'keys', alias) : keystore.keys) {
    try {
      return use(key);
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      first ??= keystore.keys.length > 1 && key.alias ? aboutEntry(key.alias, error) : error;
    }
  }
  const note = keystore.certificates.length > 0 ? ': it holds only certificates, as a truststore does' : '';
  throw first ?? new FileError('NO_PRIVATE_KEY', `found no private key in ${keystore.what}${note}`);
}

/** The certificates that may go with a key, those that the file ties to it first. */
export function certificatesFor(keystore: Keystore, key: StoredKey | null): Certificate[] {
  const pool = key?.chain ?? keystore.certificates;
  const encodings = pool.map(({ der }) => der);
  const own = pool.filter(({ keyId }) => keyId !== null && keyId === key?.keyId).map(({ der }) => der);
  if (!hasSeveralEntries(keystore)) return [...parseCertificates(own), ...parseCertificates(encodings)];
  // A certificate that we can't read must not spoil the entries that it is no part of.
  const others = encodings.map((der) => outcomeOf(() => looseCertificate(der)));
  return [...parseCertificates(own), ...others.filter((other) => other instanceof Certificate)];
}

export function hasSeveralEntries({ keys, certificates }: Keystore): boolean {
  return keys.length > 1 || certificates.some(({ trustedFor }) => trustedFor !== null);
}

/** The certificate with this alias, and then its issuers. */
export function chainNamed(keystore: Keystore, alias: string): Certificate[] {
  const [stored] = named(keystore, 'certificates', alias) as [StoredCertificate];
  const key = keystore.keys.find(({ keyId }) => keyId !== null && keyId === stored.keyId);
  const [leaf] = parseCertificates([stored.der]) as [Certificate];
  return key ? issuersInOrder(leaf, certificatesFor(keystore, key)) : [leaf];
}

/**
 * What a truststore trusts. As in Java, that is its trusted entries and its keys' own certificates, not their
 * issuers. Other writers mark nothing, so there it is every certificate.
 */
export function trustedIn(keystore: Keystore, { alias }: OpenOptions): StoredCertificate[] {
  if (typeof alias === 'string') return named(keystore, 'certificates', alias);
  const { certificates, keys } = keystore;
  const isMarked = keys.some(({ chain }) => chain) || certificates.some(({ trustedFor }) => trustedFor !== null);
  return isMarked
    ? certificates.filter(({ trustedFor, keyId }) => trustedFor !== null || keyId !== null)
    : certificates;
}

/** There is at least one. Writers may put the alias on the key, on its certificate or on both. */
function named<Kind extends 'keys' | 'certificates'>(keystore: Keystore, kind: Kind, alias: string): Keystore[Kind] {
  const aliasById = new Map<string | null, string>();
  for (const { keyId, alias: name } of [...keystore.certificates, ...keystore.keys]) {
    if (keyId !== null && name !== null) aliasById.set(keyId, name);
  }
  const entries: (StoredKey | StoredCertificate)[] = keystore[kind];
  const aliases = entries.map((entry) => aliasById.get(entry.keyId) ?? entry.alias);
  const found = entries.filter((_, i) => aliases[i]?.toLowerCase() === alias.toLowerCase());
  if (found.length > 0) return found as Keystore[Kind];
  const known = [...new Set(aliases)].flatMap((name) => (name === null ? [] : `'${escapeText(name)}'`));
  const list = [...known.slice(0, LISTED_ALIASES), ...(known.length > LISTED_ALIASES ? ['and more'] : [])].join(', ');
  const [code, noun] =
    kind === 'keys' ? (['NO_PRIVATE_KEY', 'key'] as const) : (['NO_CERTIFICATE', 'certificate'] as const);
  const choice = list ? `it has ${list}` : `none of its ${kind} has an alias`;
  throw new FileError(code, `${keystore.what} has no ${noun} with the alias '${escapeText(alias)}': ${choice}`);
}

function aboutEntry(alias: string, error: FileError): FileError {
  return new FileError(error.code, `the entry '${escapeText(alias)}': ${error.message}`, { cause: error.cause });
}
