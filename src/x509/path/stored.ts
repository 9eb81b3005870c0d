/**
 * What the trust store holds beyond an anchor: the issuers of a trusted certificate, and other certificates for a CA
 * that the peer presents. Both restrict a path, and the peer must not be able to get round them by what it sends.
 */

import type { Task } from '../../crypto/task.ts';
import { CertificateError, refusalOf } from '../errors.ts';
import type { Certificate } from '../model/certificate.ts';
import { describe } from '../model/refuse.ts';
import { Cost } from './budget.ts';
import { areTwins, keyIdsConflict, looksSelfSigned } from './candidates.ts';
import { anchorOf, type Context, type Path } from './context.ts';

/** The certificates in the store that issued the stored one at the top of `path`. A mere namesake is none of them. */
export function* storedIssuersOf(
  path: Path,
  { budget, candidates, purpose, signatures }: Context,
): Task<Certificate[]> {
  const top = anchorOf(path);
  if (looksSelfSigned(top)) return [];
  const named = candidates.stored(top.issuer);
  budget.spend(Cost.candidate * named.length * path.length, 'possible issuers');
  const likely = named.filter((issuer) => !keyIdsConflict(top, issuer));
  const issuers: Certificate[] = [];
  for (const issuer of likely.length > 0 ? likely : named) {
    if (path.some((below) => areTwins(below, issuer))) continue;
    // To reject a root and endorse a CA under it is to make an exception for that CA.
    if (candidates.isRejected(issuer, purpose) && candidates.isEndorsed(top, purpose)) continue;
    const { signed } = top.fields;
    // What we can't check, we can't rule out.
    const signs = signatures.canCheck(signed, issuer) ? yield* signatures.verifies(signed, issuer) : likely.length > 0;
    if (signs) issuers.push(issuer);
  }
  return issuers;
}

/** Throws a `CertificateError` if the line breaks a restriction. */
type LineCheck = (line: Path) => void;

/**
 * Where `path` goes through the peer's certificate for a CA that the store has too, what lies below must also pass
 * `check` under a stored one and its stored issuers. That holds even once those have expired.
 */
export function* checkStoredTwins(path: Path, context: Context, check: LineCheck): Task<void> {
  const { candidates } = context;
  for (const [position, ca] of path.entries()) {
    if (position === 0 || candidates.isStored(ca)) continue;
    const twins = candidates.stored(ca.subject).filter((stored) => areTwins(stored, ca));
    const fault = yield* firstFault(path.slice(0, position), twins, context, check);
    if (!fault) continue;
    const message = `${fault.message} (the trust store's version of ${describe(ca)} binds the peer's too)`;
    throw new CertificateError(fault.code, message, fault.certificate);
  }
}

/** Any one way up will do, since the caller trusts each. */
function* firstFault(
  below: readonly Certificate[],
  choices: Certificate[],
  context: Context,
  check: LineCheck,
): Task<CertificateError | null> {
  let first: CertificateError | null = null;
  for (const choice of choices) {
    context.budget.spend(Cost.step, 'possible paths');
    const line = [...below, choice] as readonly Certificate[] as Path;
    const issuers = yield* storedIssuersOf(line, context);
    const fault = issuers.length > 0 ? yield* firstFault(line, issuers, context, check) : refusalOf(() => check(line));
    if (!fault) return null;
    first ??= fault;
  }
  return first;
}
