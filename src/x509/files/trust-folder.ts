/**
 * OpenSSL's `capath`: a folder in which `openssl rehash` has named each root HASH.0 and each CRL HASH.r0, after the
 * hash of a name. Only the files that a verification asks for are read, and one that changes is read again.
 */
import { hash } from '../../crypto/noble/hashes.ts';
import { concat, concatAll, toHex } from '../../wire/bytes.ts';
import { escapeText } from '../../wire/escape.ts';
import { utf8 } from '../../wire/text.ts';
import { encodeElement } from '../encoding/ber.ts';
import { type DerReader, readAll, Tag } from '../encoding/der.ts';
import { FileError } from '../encoding/file-errors.ts';
import { CertificateError } from '../errors.ts';
import type { Crl } from '../model/crl.ts';
import { decodeString, type Name } from '../model/name.ts';
import type { TrustEntry, TrustSource } from '../trust/trust-store.ts';
import { checkFolder, fileStamp, isLink, readSource } from './source.ts';
import { readTrust, type Trust } from './trust.ts';

/**
 * Roots and CRLs on demand from a hashed folder. Throws a `FileError` if there is no such folder.
 *
 * @example
 * const roots = new TrustStore().addSource(trustFolder('/etc/ssl/certs'));
 */
export function trustFolder(path: string): Required<TrustSource> {
  if (typeof path !== 'string') throw new TypeError('trustFolder: expected the path of a folder');
  checkFolder(path);
  // Only files that exist get an entry, so a peer's choice of names can't make this grow.
  const cache = new Map<string, { stamp: string; trust: Trust }>();
  const load = (name: Name, kind: '' | 'r'): Trust[] => {
    const prefix = `${path}/${nameHash(name)}.${kind}`;
    const found: Trust[] = [];
    for (let suffix = 0; ; suffix++) {
      const file = prefix + suffix;
      const stamp = fileStamp(file);
      if (stamp === null) {
        // A link that outlived its file must not hide those after it.
        if (isLink(file)) continue;
        return found;
      }
      const cached = cache.get(file);
      const trust = cached?.stamp === stamp ? cached.trust : readMember(file);
      cache.set(file, { stamp, trust });
      found.push(trust);
    }
  };
  return {
    certificates: (subject: Name): TrustEntry[] => load(subject, '').flatMap(({ roots }) => roots),
    crls: (issuer: Name): Crl[] => load(issuer, 'r').flatMap(({ crls }) => crls),
  };
}

/** A file that can't be read may have held a revocation or a reject list, so the verification that needs it fails. */
function readMember(file: string): Trust {
  try {
    const trust = readTrust(readSource(file));
    const [skipped] = trust.skipped;
    if (skipped) throw skipped;
    return trust;
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const cure = 'mend or remove it, and run `openssl rehash`';
    throw new CertificateError('MALFORMED', `can't use '${escapeText(file)}' (${cure}): ${error.message}`);
  }
}

/** @internal OpenSSL's X509_NAME_hash: SHA-1 of the canonical RDNs, its first four bytes little-endian. */
export function nameHash(name: Name): string {
  const rdns = readAll(name.der, (reader) => reader.list(canonicalRdn));
  return toHex(hash('sha1', concatAll(rdns)).subarray(0, 4).reverse());
}

function canonicalRdn(reader: DerReader): Uint8Array {
  const attributes = reader.list((set) => set.sequence(canonicalAttribute), Tag.set);
  return encodeElement(Tag.set, concatAll(attributes.sort((a, b) => (toHex(a) < toHex(b) ? -1 : 1))));
}

/** Strings become UTF-8, with ASCII in lower case and its white space trimmed and squeezed. */
function canonicalAttribute(fields: DerReader): Uint8Array {
  const type = fields.element(Tag.oid);
  const value = fields.any();
  const text = (value.tag === Tag.numericString ? null : decodeString(value))
    ?.replace(/[ \t-\r]+/g, ' ')
    .replace(/^ | $/g, '')
    .replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  return encodeElement(
    Tag.sequence,
    concat(type, text === undefined ? value.der : encodeElement(Tag.utf8String, utf8(text))),
  );
}
