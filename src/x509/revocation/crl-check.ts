/**
 * Revocation by CRL (RFC 5280 §6.3), from the lists that the caller supplies. A certificate passes only if current,
 * authentic CRLs cover it for every reason and none lists it. The RFC stops at the first lists that cover it; we read
 * them all, so that their order can't hide a revocation.
 */

import type { Task } from '../../crypto/task.ts';
import { CertificateError, type CertificateErrorCode } from '../errors.ts';
import type { Certificate } from '../model/certificate.ts';
import { type Crl, OID_CRL_NUMBER, type Revocation } from '../model/crl.ts';
import type { DistributionPoint } from '../model/extensions.ts';
import type { Name } from '../model/name.ts';
import { clip, describe, refusal, refuse, showList, showTime } from '../model/refuse.ts';
import { outcomeOfTask, refusalOfTask } from '../path/attempt.ts';
import { Cost } from '../path/budget.ts';
import { lineageOf } from '../path/complete.ts';
import { anchorOf, type Context, type Link, linksOf, type Path } from '../path/context.ts';
import { findPath } from '../path/search.ts';
import { weaknessOf } from '../path/signatures.ts';
import { checkStoredTwins } from '../path/stored.ts';
import { checkRestrictions, validatePath } from '../path/validate.ts';
import { allReasons, crlIssuersOf, distributionPointsOf, reasonsCovered } from './crl-scope.ts';
import { listingsOf, newestFirst, refuseRevoked } from './listings.ts';

/** A certificate whose status is wanted, in a path that is otherwise valid. */
interface Question extends Link {
  readonly anchor: Certificate;
}

/** Which certificates of a path are looked up. */
export type CrlDepth = 'chain' | 'leaf';

/** A function, so that the build for Node can leave the class unread until there are CRLs. */
export function crlChecker(context: Context, crlsOf: (issuer: Name) => readonly Crl[]): CrlChecker {
  return new CrlChecker(context, crlsOf);
}

export class CrlChecker {
  readonly #context: Context;
  readonly #crlsOf: (issuer: Name) => readonly Crl[];
  /** CRL signers whose paths are valid, and whose own status is being looked up. */
  readonly #pendingSigners = new Set<string>();

  constructor(context: Context, crlsOf: (issuer: Name) => readonly Crl[]) {
    this.#context = context;
    this.#crlsOf = crlsOf;
  }

  /** `path` must have passed `validatePath`. Its anchor needs no CRL, but may not be on one. */
  *checkPath(path: Path, scope: CrlDepth): Task<void> {
    const { candidates, signatures } = this.#context;
    const [links, anchor] = [linksOf(path), anchorOf(path)];
    if (scope === 'chain') {
      for (const above of lineageOf(anchor, (name) => candidates.named(name), this.#context.now))
        this.checkUnlisted(above);
    } else if (links.length === 0) this.checkUnlisted(anchor);
    for (const link of scope === 'leaf' ? links.slice(-1) : links) {
      yield* this.#checkStatus({ ...link, anchor });
      // A list that could not clear the certificate, being stale, early or odd, is still its issuer's word.
      for (const [crl, entry] of this.#listings(link.certificate)) {
        if (yield* signatures.verifiesCrl(crl.fields.signed, link.issuer)) refuseRevoked(link.certificate, entry);
      }
    }
  }

  /**
   * For a certificate that needs no CRL, and whose issuer we may not have. The lists come from the same caller as the
   * trust, and can only withdraw it, so they are heeded without a signature.
   */
  checkUnlisted(certificate: Certificate): void {
    for (const [, entry] of this.#listings(certificate)) refuseRevoked(certificate, entry);
  }

  #listings(certificate: Certificate): [Crl, Revocation][] {
    const crls = new Set(distributionPointsOf(certificate).flatMap((point) => this.#crlsAt(point, certificate)));
    return listingsOf(certificate, [...crls], this.#context.now);
  }

  *#checkStatus(question: Question): Task<void> {
    const { certificate } = question;
    const inScope = this.#completeCrlsFor(certificate);
    const missing = new Set(allReasons());
    const newestOfSeries = new Map<string, Crl>();
    let firstFault: CertificateError | null = null;
    for (const [crl, reasons] of [...inScope].sort(([a], [b]) => newestFirst(a, b))) {
      if (reasons.length === 0) continue;
      const entries = yield* outcomeOfTask(this.#lookUp(crl, question));
      if (entries instanceof CertificateError) {
        firstFault ??= entries;
        continue;
      }
      // A hold is the one revocation that a later list can lift.
      const newest = newestOfSeries.get(crl.fields.series) ?? crl;
      const superseded = newestFirst(newest, crl) < 0;
      const entry = entries.find(({ reason }) => !(superseded && reason === 'certificateHold'));
      if (entry) refuseRevoked(certificate, entry);
      newestOfSeries.set(crl.fields.series, newest);
      for (const reason of reasons) missing.delete(reason);
    }
    if (missing.size > 0) throw firstFault ?? uncovered(certificate, inScope.size > 0, missing);
  }

  /** Each complete CRL from an issuer that the certificate names, with the reasons for which it answers. */
  #completeCrlsFor(certificate: Certificate): Map<Crl, string[]> {
    const found = new Map<Crl, string[]>();
    for (const point of distributionPointsOf(certificate)) {
      for (const crl of this.#crlsAt(point, certificate).filter(({ isDelta }) => !isDelta)) {
        found.set(crl, [...new Set([...(found.get(crl) ?? []), ...reasonsCovered(crl, point, certificate)])]);
      }
    }
    return found;
  }

  #crlsAt(point: DistributionPoint, certificate: Certificate): Crl[] {
    const { budget } = this.#context;
    // The trust store's sources are asked for each name.
    budget.spend(Cost.step * (point.crlIssuer?.length ?? 0), 'CRL issuers');
    const crls = crlIssuersOf(point, certificate).flatMap((name) => this.#crlsOf(name));
    const names = (point.fullName?.length ?? 0) + (point.crlIssuer?.length ?? 0);
    budget.spend(Cost.item * (1 + names) * (1 + crls.length), 'CRL distribution points');
    return crls;
  }

  /** The certificate's entries in a complete CRL as its newest delta amends it. Throws if it can't be relied on. */
  *#lookUp(crl: Crl, question: Question): Task<Revocation[]> {
    const { certificate } = question;
    const { now } = this.#context;
    const signer = yield* this.#findSigner(crl, question);
    this.#checkContents(crl, certificate);
    const delta = yield* this.#findDelta(crl, signer);
    if (delta) this.#checkContents(delta, certificate);
    // A current delta makes its base current (§5.2.4). A stale one can still add entries, but not lift them.
    const deltaIsCurrent = delta !== undefined && !hasExpired(delta, now);
    if (hasExpired(crl, now) && !deltaIsCurrent) {
      const expiry = showTime(crl.fields.nextUpdate as number);
      refuseCrl(
        'CRL_HAS_EXPIRED',
        crl,
        certificate,
        `expired on ${expiry}; the time is ${showTime(now)}: load a newer one`,
      );
    }
    const [listed = [], changes = []] = [crl, delta].map((list) =>
      list?.find(certificate.issuer, certificate.fields.serial),
    );
    const isRemoval = ({ reason }: Revocation): boolean => reason === 'removeFromCRL';
    const lifted = deltaIsCurrent && changes.some(isRemoval);
    return [...changes, ...(lifted ? [] : listed)].filter((entry) => !isRemoval(entry));
  }

  #checkContents(crl: Crl, certificate: Certificate): void {
    const { now, profile, securityLevel } = this.#context;
    const { signed, thisUpdate, nextUpdate, unhandled, extensions } = crl.fields;
    const fail = (code: CertificateErrorCode, fault: string): never => refuseCrl(code, crl, certificate, fault);
    const weakness = weaknessOf(signed, securityLevel);
    if (weakness) fail('CA_MD_TOO_WEAK', `is signed with ${weakness}`);
    if (unhandled) fail('UNHANDLED_CRITICAL_CRL_EXTENSION', `has the unknown critical extension ${unhandled}`);
    if (now < thisUpdate)
      fail('CRL_NOT_YET_VALID', `is not valid until ${showTime(thisUpdate)}; the time is ${showTime(now)}`);
    if (profile === 'default') return;
    if (nextUpdate === null) fail('PROFILE_VIOLATION', 'has no nextUpdate, against RFC 5280');
    if (!extensions.some(({ oid, critical }) => oid === OID_CRL_NUMBER && !critical)) {
      fail('PROFILE_VIOLATION', 'has no non-critical CRL number, against RFC 5280');
    }
  }

  /** §5.2.4, and §6.3.3 (c) and (h). */
  *#findDelta(base: Crl, signer: Certificate): Task<Crl | undefined> {
    const { now, signatures } = this.#context;
    const { series, number, authorityKeyId } = base.fields;
    const amendsBase = ({ fields: delta }: Crl): boolean =>
      delta.series === series &&
      delta.authorityKeyId === authorityKeyId &&
      delta.thisUpdate <= now &&
      number !== null &&
      delta.baseNumber !== null &&
      delta.baseNumber <= number &&
      number < (delta.number ?? 0n);
    const deltas = this.#crlsOf(base.issuer).filter(amendsBase).sort(newestFirst);
    for (const delta of deltas) if (yield* signatures.verifiesCrl(delta.fields.signed, signer)) return delta;
    return undefined;
  }

  /** §6.3.3 (f) and (g). Nearly always it is the certificate's own issuer, whose path we have just validated. */
  *#findSigner(crl: Crl, question: Question): Task<Certificate> {
    const { certificate, issuer } = question;
    const others = this.#context.candidates.named(crl.issuer).filter((other) => !other.equals(issuer));
    let fault: CertificateError | null = null;
    for (const signer of issuer.subject.equals(crl.issuer) ? [issuer, ...others] : others) {
      const error = yield* refusalOfTask(this.#checkSigner(crl, signer, question));
      if (!error) return signer;
      if (!fault || fault.code === 'CRL_SIGNATURE_FAILURE') fault = error;
    }
    throw (
      fault ??
      crlRefusal('UNABLE_TO_GET_CRL_ISSUER', crl, certificate, "can't be verified: its issuer's certificate is missing")
    );
  }

  *#checkSigner(crl: Crl, signer: Certificate, { certificate, issuer, anchor }: Question): Task<void> {
    const { signatures } = this.#context;
    const { signed } = crl.fields;
    if (this.#pendingSigners.has(signer.id)) {
      // A stolen key would clear itself, so this takes a CA that has named the signer as its CRL issuer.
      if (crl.issuer.equals(certificate.issuer) && signer !== issuer) {
        refuseCrl('CRL_PATH_VALIDATION_ERROR', crl, certificate, 'is signed by a key that only it vouches for');
      }
    } else if (signer !== issuer) {
      const error = yield* refusalOfTask(this.#validateSigner(signer, anchor));
      if (error) refuseCrl('CRL_PATH_VALIDATION_ERROR', crl, certificate, `has no valid signer: ${error.message}`);
    }
    if (!(yield* signatures.verifiesCrl(signed, signer))) {
      refuseCrl('CRL_SIGNATURE_FAILURE', crl, certificate, `has ${signatures.explainFailure(signed, signer)}`);
    }
    // A signer that is no CA must have been certified for this very use, not merely under the same name.
    if (!(signer.decoded.keyUsage?.includes('cRLSign') ?? (signer === issuer || signer.isCa))) {
      refuseCrl(
        'KEYUSAGE_NO_CRL_SIGN',
        crl,
        certificate,
        `is signed by ${describe(signer)}, whose key usage lacks cRLSign`,
      );
    }
  }

  /** A separate signer needs a valid, unrevoked path of its own, to the same anchor. */
  *#validateSigner(signer: Certificate, anchor: Certificate): Task<void> {
    this.#context.budget.spend(Cost.step, 'possible CRL signers');
    // What the caller asks of the leaf is not asked of a CRL signer.
    const profile = this.#context.profile === 'default' ? 'default' : 'rfc5280';
    const context: Context = { ...this.#context, profile, purpose: 'any', namesHost: false, policy: {} };
    yield* findPath(signer, context, (path) => this.#acceptSigner(path, anchor, context));
  }

  *#acceptSigner(path: Path, anchor: Certificate, context: Context): Task<void> {
    const [signer] = path;
    if (!anchorOf(path).equals(anchor)) refuse('CERT_UNTRUSTED', signer, 'is under another root');
    yield* validatePath(path, context);
    yield* checkStoredTwins(path, context, (line) => checkRestrictions(line, context));
    this.#pendingSigners.add(signer.id);
    try {
      yield* this.checkPath(path, 'chain');
    } finally {
      this.#pendingSigners.delete(signer.id);
    }
  }
}

function hasExpired({ fields }: Crl, now: number): boolean {
  return fields.nextUpdate !== null && now > fields.nextUpdate;
}

function crlRefusal(code: CertificateErrorCode, crl: Crl, certificate: Certificate, fault: string): CertificateError {
  const message = `the status of ${describe(certificate)} is unknown: the CRL of "${clip(`${crl.issuer}`)}" ${fault}`;
  return new CertificateError(code, message, certificate);
}

function refuseCrl(code: CertificateErrorCode, crl: Crl, certificate: Certificate, fault: string): never {
  throw crlRefusal(code, crl, certificate, fault);
}

function uncovered(certificate: Certificate, hasCrls: boolean, missing: ReadonlySet<string>): CertificateError {
  const issuer = `"${clip(`${certificate.issuer}`)}"`;
  if (!hasCrls)
    return refusal(
      'UNABLE_TO_GET_CRL',
      certificate,
      `needs a CRL from ${issuer}, and none was given: load it, or check no CRLs`,
    );
  if (missing.size === allReasons().length) {
    return refusal('DIFFERENT_CRL_SCOPE', certificate, `is outside the scope of the CRLs given for ${issuer}`);
  }
  return refusal('UNABLE_TO_GET_CRL', certificate, `has no CRL that covers the reasons ${showList([...missing])}`);
}
