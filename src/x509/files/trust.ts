/**
 * CA files: roots, their trust settings, and CRLs.
 *
 * A root that can't be read is skipped, which only ever narrows trust. A CRL or a trust setting that can't be read is
 * an error, because skipping it might widen trust.
 */
import { Certificate } from '../certificate.ts';
import { Crl } from '../crl.ts';
import { entryOf, type TrustEntry, TrustStore } from '../trust-store.ts';
import { CERTIFICATE_LABEL, isPkcs7, PKCS7_LABEL } from './certificates.ts';
import { blocksOf, type FileContent, notFound, reading } from './contents.ts';
import { FileError } from './errors.ts';
import type { PemBlock } from './pem.ts';
import { parsePkcs7 } from './pkcs7.ts';

export interface Trust {
  /** Each with the `trust` and `reject` lists of its `TRUSTED CERTIFICATE` block, if it had one. */
  readonly roots: TrustEntry[];
  readonly crls: Crl[];
  /** Why each certificate that was left out was left out. */
  readonly skipped: FileError[];
}

/**
 * Reads a CA bundle or a CRL file: PEM, DER or PKCS#7. Throws a `FileError` if nothing in it can be used.
 *
 * @example
 * const trust = readTrust(readSource('ca-bundle.pem'));
 * verifyChain({ leaf, roots: addRoots(trust), hostname: 'a.test' });
 */
export function readTrust(content: FileContent): Trust {
  const trust: Trust = { roots: [], crls: [], skipped: [] };
  for (const block of blocksOf(content)) {
    if (block.label === 'X509 CRL') addCrl(trust, block.der);
    else if (block.label === 'TRUSTED CERTIFICATE')
      trust.roots.push(reading('a trusted certificate', () => entryOf(block)));
    else if (PKCS7_LABEL.test(block.label)) addBundle(trust, block);
    else if (CERTIFICATE_LABEL.test(block.label)) addCertificateBlock(trust, block);
  }
  if (trust.roots.length + trust.crls.length === 0) throw trust.skipped[0] ?? notFound('NO_CERTIFICATE', content);
  return trust;
}

/** Puts the roots that `readTrust` found, with their settings, into `store` or a new one. CRLs go to `verifyChain`. */
export function addRoots({ roots }: Pick<Trust, 'roots'>, store: TrustStore = new TrustStore()): TrustStore {
  for (const { certificate, ...settings } of roots) store.add(certificate, settings);
  return store;
}

function addCertificateBlock(trust: Trust, block: PemBlock): void {
  const bundle = orSkip(trust, () => isPkcs7(block));
  if (bundle === true) addBundle(trust, block);
  if (bundle === false) addRoot(trust, block.der);
}

function addBundle(trust: Trust, block: PemBlock): void {
  const { certificates, crls } = parsePkcs7(block.der);
  for (const der of certificates) addRoot(trust, der);
  for (const der of crls) addCrl(trust, der);
}

function addRoot(trust: Trust, der: Uint8Array): void {
  const what = `certificate ${trust.roots.length + trust.skipped.length + 1} of the file`;
  const certificate = orSkip(trust, () => reading(what, () => Certificate.fromDer(der)));
  if (certificate) trust.roots.push({ certificate });
}

function addCrl(trust: Trust, der: Uint8Array): void {
  trust.crls.push(reading(`CRL ${trust.crls.length + 1} of the file`, () => Crl.fromDer(der)));
}

function orSkip<T>(trust: Trust, read: () => T): T | null {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    trust.skipped.push(error);
    return null;
  }
}
