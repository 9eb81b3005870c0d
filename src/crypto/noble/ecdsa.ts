/**
 * ECDSA from @noble/curves.
 *
 * noble's `verify` takes the key as bytes, and so can keep nothing between calls. A key that keeps coming back, as a
 * server's does, gets a table of its multiples instead, and is checked by the same equation three times as fast.
 */
import type { WeierstrassPoint } from '@noble/curves/abstract/weierstrass.js';
import { toBigInt } from '../../wire/bytes.ts';
import { MAX_REMEMBERED_ECDSA_KEYS, USES_BEFORE_TABLE } from '../../wire/limits.ts';
import { LruCache } from '../../wire/lru.ts';
import { decodeLatin1 } from '../../wire/text.ts';
import { orNull } from '../attempt.ts';
import type { CurveName, EcPrivateKey, EcPublicKey, HashName } from '../provider.ts';
import { hash } from './hashes.ts';
import { nistCurve, nistCurveForBase } from './nist-curves.ts';

type Point = WeierstrassPoint<bigint>;

/** We hash the message ourselves, since TLS pairs any hash with any curve; and both values of s are valid in TLS. */
const SIGNATURE_FORM = { prehash: false, lowS: false, format: 'der' } as const;
const KEY_WINDOW_BITS = 5;

const recentKeys = /* @__PURE__ */ new LruCache<string, { uses: number; point?: Point }>(MAX_REMEMBERED_ECDSA_KEYS);

function digestOf(name: HashName | 'none', message: Uint8Array): Uint8Array {
  return name === 'none' ? message : hash(name, message);
}

/** The nonce is RFC 6979's, hedged with `entropy` (§3.6): neither a bad random source nor a fault repeats it. */
export function ecdsaSign(
  key: EcPrivateKey,
  name: HashName | 'none',
  message: Uint8Array,
  entropy: Uint8Array,
): Uint8Array {
  const options = { ...SIGNATURE_FORM, extraEntropy: entropy };
  return nistCurveForBase(key.publicKey.curve).sign(digestOf(name, message), key.scalar, options);
}

export function ecdsaVerify(
  key: EcPublicKey,
  name: HashName | 'none',
  message: Uint8Array,
  signature: Uint8Array,
): boolean {
  const digest = digestOf(name, message);
  const verdict = orNull((): boolean => {
    const point = pointWithTable(key);
    if (point) return verifyWithTables(key.curve, point, digest, signature);
    return nistCurve(key.curve).verify(signature, digest, key.point, SIGNATURE_FORM);
  });
  // Only a good signature counts, or forged ones could make us build tables that no work budget allows for.
  if (verdict) countUse(key);
  return verdict === true;
}

const idOf = (key: EcPublicKey): string => key.curve + decodeLatin1(key.point);

/** The point of `key`, if it has earned a table. */
export function pointWithTable(key: EcPublicKey): Point | undefined {
  return recentKeys.get(idOf(key))?.point;
}

/** `key` must be on its curve. noble builds the table when it is first needed. */
export function countUse(key: EcPublicKey): void {
  const id = idOf(key);
  const entry = recentKeys.get(id) ?? { uses: 0 };
  recentKeys.set(id, entry);
  if (++entry.uses === USES_BEFORE_TABLE) {
    entry.point = nistCurve(key.curve).Point.fromBytes(key.point).precompute(KEY_WINDOW_BITS);
  }
}

/** SEC 1 §4.1.4. Every value here is public. Throws unless the signature is minimal DER with r and s in range. */
function verifyWithTables(curve: CurveName, point: Point, digest: Uint8Array, signature: Uint8Array): boolean {
  const { Point, Signature } = nistCurveForBase(curve);
  const { Fn, BASE } = Point;
  const { r, s } = Signature.fromBytes(signature, 'der');
  const e = toBigInt(digest) >> BigInt(Math.max(0, 8 * digest.length - Fn.BITS));
  const sInverse = Fn.inv(s);
  const sum = BASE.multiplyUnsafe(Fn.mul(e, sInverse)).add(point.multiplyUnsafe(Fn.mul(r, sInverse)));
  return !sum.is0() && Fn.create(sum.x) === r;
}
