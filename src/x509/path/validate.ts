/**
 * Path validation (RFC 5280 §6.1) but for revocation, which revocation/ adds. The search has already chained the names.
 *
 * The RFC takes only a name and a key from the trust anchor. Like OpenSSL, we hold it to its own dates, purposes and
 * constraints as well; only its signature goes unchecked, since that vouches for nothing.
 */

import type { Task } from '../../crypto/task.ts';
import type { Certificate } from '../model/certificate.ts';
import { KeyPurpose, type KeyUsage, type Purpose } from '../model/extensions.ts';
import { refuse, showTime } from '../model/refuse.ts';
import { Cost } from './budget.ts';
import { type Context, linksOf, type Path } from './context.ts';
import { checkNameConstraints } from './name-constraints.ts';
import { checkPolicies } from './policies.ts';
import { checkProfile } from './profiles.ts';
import { checkKeyStrength, weaknessOf } from './signatures.ts';

/** A leaf's key usage must allow one of these (RFC 5280 §4.2.1.12). The handshake then asks for the one it needs. */
const TLS_KEY_USAGES: Readonly<Record<'server' | 'client', readonly KeyUsage[]>> = {
  server: ['digitalSignature', 'keyEncipherment', 'keyAgreement'],
  client: ['digitalSignature', 'keyAgreement'],
};

export function* validatePath(path: Path, context: Context): Task<void> {
  // Signatures first: every later refusal is then about what the issuers really said.
  for (const { certificate, issuer } of linksOf(path)) yield* checkSignature(certificate, issuer, context);
  checkRestrictions(path, context, (certificate, isLeaf, isAnchor) => {
    const { now, profile, purpose, securityLevel, signatures } = context;
    checkDates(certificate, now);
    checkKeyStrength(certificate, signatures.keyOf(certificate), isLeaf, securityLevel);
    if (!isAnchor) checkHashStrength(certificate, securityLevel);
    if (profile !== 'default') checkProfile(profile, { certificate, isLeaf, isAnchor, purpose });
  });
}

/** What each certificate, and the trust store, allows of itself and of those below it. */
export function checkRestrictions(
  path: Path,
  context: Context,
  alsoCheck?: (certificate: Certificate, isLeaf: boolean, isAnchor: boolean) => void,
): void {
  const { budget, candidates, purpose } = context;
  for (const { id, decoded } of path) {
    const names = decoded.subjectAltName?.length ?? 0;
    budget.spend(Cost.byte * id.length + Cost.item * names, 'possible paths and names');
  }
  let isEndorsed = false;
  for (const [position, certificate] of path.entries()) {
    const isLeaf = position === 0;
    const isAnchor = position === path.length - 1;
    checkNotRejected(certificate, context);
    checkExtensions(certificate);
    if (!isLeaf) checkMayIssue(certificate, isAnchor || candidates.isAnchor(certificate));
    // As in OpenSSL, the store's word on a purpose outweighs that of the certificate and of its issuers.
    isEndorsed ||= candidates.isEndorsed(certificate, purpose);
    if (!isEndorsed) checkPurpose(certificate, isLeaf, purpose);
    alsoCheck?.(certificate, isLeaf, isAnchor);
  }
  checkPathLength(path);
  checkNameConstraints(path, context);
  checkPolicies(path, context);
}

/** §6.1.3 (a)(1). */
export function* checkSignature(certificate: Certificate, issuer: Certificate, { signatures }: Context): Task<void> {
  const { signed } = certificate.fields;
  if (!(yield* signatures.verifies(signed, issuer))) {
    refuse('CERT_SIGNATURE_FAILURE', certificate, `has ${signatures.explainFailure(signed, issuer)}`);
  }
}

export function checkHashStrength(certificate: Certificate, level: number): void {
  const weakness = weaknessOf(certificate.fields.signed, level);
  if (weakness) refuse('CA_MD_TOO_WEAK', certificate, `is signed with ${weakness}`);
}

/** §6.1.3 (a)(2). Both ends are inclusive. */
export function checkDates(certificate: Certificate, now: number): void {
  const { notBefore, notAfter } = certificate.fields;
  if (now < notBefore) {
    refuse(
      'CERT_NOT_YET_VALID',
      certificate,
      `is not valid until ${showTime(notBefore)}; the time is ${showTime(now)}: check this machine's clock`,
    );
  }
  if (now > notAfter) {
    refuse(
      'CERT_HAS_EXPIRED',
      certificate,
      `expired on ${showTime(notAfter)}; the time is ${showTime(now)}: have it renewed, or check this machine's clock`,
    );
  }
}

/** §6.1.4 (o) and §6.1.5 (f). A restriction that we can't read is one that we can't obey. */
export function checkExtensions(certificate: Certificate): void {
  const { defect, unhandled } = certificate.faults;
  if (defect) refuse('INVALID_EXTENSION', certificate, `has ${defect}`);
  if (unhandled) {
    refuse(
      'UNHANDLED_CRITICAL_EXTENSION',
      certificate,
      `has the critical extension ${unhandled}, which says something that we don't know`,
    );
  }
}

export function checkNotRejected(certificate: Certificate, { candidates, purpose }: Context): void {
  if (candidates.isRejected(certificate, purpose)) {
    refuse('CERT_REJECTED', certificate, `is marked in the trust store as not trusted for the purpose '${purpose}'`);
  }
}

/** §6.1.4 (k) and (n). */
function checkMayIssue(certificate: Certificate, isAnchor: boolean): void {
  const { basicConstraints, keyUsage } = certificate.decoded;
  if (keyUsage && !keyUsage.includes('keyCertSign')) {
    refuse(
      'INVALID_CA',
      certificate,
      'may not issue certificates: its key usage lacks keyCertSign, which a CA must be issued with',
    );
  }
  if (certificate.version < 3 && !isAnchor) {
    refuse('INVALID_CA', certificate, `may not issue certificates: it is of version ${certificate.version}`);
  }
  // Roots from before basic constraints are CAs because the caller says so. OpenSSL allows the same two kinds.
  const isOldRoot = isAnchor && (keyUsage !== undefined || (certificate.version === 1 && certificate.isSelfIssued));
  if (!(basicConstraints?.ca ?? isOldRoot)) {
    refuse(
      'INVALID_CA',
      certificate,
      'may not issue certificates: it lacks the basic constraint CA:TRUE, which a CA must be issued with',
    );
  }
}

/** A CA's extended key usage limits everything below it. The RFC doesn't say so, but every TLS client does. */
function checkPurpose(certificate: Certificate, isLeaf: boolean, purpose: Purpose): void {
  if (purpose === 'any') return;
  const { extendedKeyUsage, keyUsage, netscapeCertType } = certificate.decoded;
  const unfit = (why: string): never =>
    refuse('INVALID_PURPOSE', certificate, `is not for TLS ${purpose}s: ${why}; it must be issued again for that use`);
  const allows = (oid: string): boolean => oid === KeyPurpose[purpose] || (oid === KeyPurpose.any && !isLeaf);
  if (extendedKeyUsage && !extendedKeyUsage.some(allows)) unfit(`its extended key usage lacks ${purpose}Auth`);
  if (!isLeaf) return;
  if (keyUsage && !keyUsage.some((usage) => TLS_KEY_USAGES[purpose].includes(usage))) {
    unfit(`its key usage has none of ${TLS_KEY_USAGES[purpose].join(', ')}`);
  }
  if (netscapeCertType && !netscapeCertType.includes(purpose)) unfit('its Netscape certificate type says so');
}

/** §6.1.4 (l) and (m), counted from the bottom. */
function checkPathLength(path: Path): void {
  let below = 0;
  for (const ca of path.slice(1)) {
    if (ca.pathLength !== null && below > ca.pathLength) {
      refuse('PATH_LENGTH_EXCEEDED', ca, `allows ${ca.pathLength} intermediates below it, and the chain has ${below}`);
    }
    if (!ca.isSelfIssued) below++;
  }
}
