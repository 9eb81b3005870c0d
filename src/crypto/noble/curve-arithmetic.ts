/**
 * noble's arithmetic on a prime curve.
 *
 * noble has these curves ready-made, but sets up whole families on import. That takes 20 ms. With instances of our own
 * we also choose when tables are built and how scalars are blinded, without touching other users of noble.
 */
import { type ECDSA, ecdsa, weierstrass } from '@noble/curves/abstract/weierstrass.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { growTable, type TableSteps } from './base-table.ts';
import { randomBytes } from './blinding.ts';

const NONCE_HASHES = { sha256, sha384, sha512 };

/** y² = x³ + ax + b modulo p, with a base point G of prime order n. The hash is for RFC 6979's nonces. */
export type Domain = { hash: keyof typeof NONCE_HASHES } & Record<'p' | 'n' | 'a' | 'b' | 'Gx' | 'Gy', bigint>;

export interface Arithmetic {
  readonly ecdsa: ECDSA;
  /** To be called before the base point is multiplied by a secret. */
  countBaseUse(): void;
}

/** Of the base point. On the larger curves, building the widest would hold a server up for too long. */
const tableSteps = (bits: number): TableSteps => [[20, 4], [200, 6], ...(bits === 256 ? [[600, 8] as const] : [])];

export function arithmeticOf({ hash, ...parameters }: Domain, bits: number): Arithmetic {
  const Point = weierstrass({ ...parameters, h: 1n }, { randomBytes });
  return { countBaseUse: growTable(Point.BASE, tableSteps(bits)), ecdsa: ecdsa(Point, NONCE_HASHES[hash]) };
}
