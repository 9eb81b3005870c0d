/**
 * The one budget that all the work of a verification draws on, so that no chain can keep us busy for long.
 *
 * A unit is about a microsecond of the default provider on a small server. Work is counted, not timed, and caches earn
 * no discount, so the verdict on a chain is the same on every machine and on every attempt.
 */

import { keyBits } from '../../crypto/keys.ts';
import type { CurveName, PublicKey } from '../../crypto/provider.ts';
import { bitLength } from '../../wire/bytes.ts';
import { VERIFY_WORK_BUDGET } from '../../wire/limits.ts';
import { CertificateError } from '../errors.ts';

export const Cost = {
  /** Considering one candidate for one certificate's issuer. */
  candidate: 2,
  /** Extending a path by one certificate, with the refusal that it may end in. */
  step: 100,
  /** One byte of a certificate, each time that a path through it is validated. */
  byte: 0.02,
  /** One name against one constraint. */
  comparison: 0.1,
  /** Checking the syntax of one name or constraint, or carrying one policy through one certificate. */
  item: 1,
} as const;

const CURVE_COST: Readonly<Record<CurveName, number>> = { 'P-256': 3500, 'P-384': 6500, 'P-521': 11_000 };

export function signatureCost(key: PublicKey, signedBytes: number): number {
  const hashing = signedBytes * Cost.byte;
  if (key.type === 'rsa') return hashing + 300 + 3 * bitLength(key.e) * (keyBits(key) / 1024) ** 2;
  return hashing + (key.type === 'ec' ? CURVE_COST[key.curve] : 3000);
}

export class Budget {
  #left = VERIFY_WORK_BUDGET;

  /** Called before the work. `what` names what there is too much of, if the budget runs out. */
  spend(units: number, what: string): void {
    this.#left -= units;
    if (this.#left < 0) {
      throw new CertificateError('WORK_LIMIT_EXCEEDED', `the chain takes too much work to verify: too many ${what}`);
    }
  }
}
