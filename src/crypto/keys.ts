/** What can be said about a key without a provider: its size, its validity, its public half and what it can sign. */
import { bitLength, copy, equal } from '../wire/bytes.ts';
import { ed25519PublicPoint, isValidEd25519Point } from './noble/curve25519.ts';
import { CURVE_BITS, isValidPoint, publicPoint, scalarLength, toScalar } from './noble/nist.ts';
import type { CurveName, EcPrivateKey, Ed25519PrivateKey, PublicKey, SignatureAlgorithm } from './provider.ts';
import { isValidRsaKey, rsaSuits } from './rsa.ts';

/** NIST SP 800-57 Part 1, table 2: the least modulus for each strength. */
const RSA_STRENGTHS = [
  { modulusBits: 7680, strength: 192 },
  { modulusBits: 3072, strength: 128 },
  { modulusBits: 2048, strength: 112 },
  { modulusBits: 1024, strength: 80 },
];

/** The size of a key as OpenSSL 3 reports it: that of the modulus or the curve. */
export function keyBits(key: PublicKey): number {
  if (key.type === 'rsa') return bitLength(key.n);
  return key.type === 'ec' ? CURVE_BITS[key.curve] : 256;
}

/** The strength of a key, on the scale that OpenSSL's security levels use; 0 for RSA below 1024 bits. */
export function securityBits(key: PublicKey): number {
  const bits = keyBits(key);
  if (key.type !== 'rsa') return Math.min(bits >> 1, 256);
  // Some generators give a modulus that is a bit short, and OpenSSL rounds its strength up too.
  return RSA_STRENGTHS.find(({ modulusBits }) => bits > modulusBits - 8)?.strength ?? 0;
}

/** Whether two keys have the same private half. Point compression and PSS restrictions make no difference. */
export function samePublicKey(a: PublicKey, b: PublicKey): boolean {
  if (a.type === 'rsa') return b.type === 'rsa' && a.n === b.n && a.e === b.e;
  if (a.type === 'ed25519') return b.type === 'ed25519' && equal(a.point, b.point);
  if (b.type !== 'ec' || a.curve !== b.curve) return false;
  return a.point.length === b.point.length ? equal(a.point, b.point) : equal(compress(a.point), compress(b.point));
}

/** SEC 1 §2.3.3. */
function compress(point: Uint8Array): Uint8Array {
  if (point[0] !== 4) return point;
  const compressed = copy(point.subarray(0, (point.length + 1) / 2));
  compressed[0] = 2 | ((point.at(-1) as number) & 1);
  return compressed;
}

/** Whether an RSA key is within the limits, or a point is on its curve and not of small order. */
export function isValidPublicKey(key: PublicKey): boolean {
  if (key.type === 'rsa') return isValidRsaKey(key);
  return key.type === 'ec' ? isValidPoint(key.curve, key.point) : isValidEd25519Point(key.point);
}

/** Whether `key` is of the kind that `algorithm` needs and, if RSA, valid and allowed to use these parameters. */
export function algorithmSuitsKey(algorithm: SignatureAlgorithm, key: PublicKey): boolean {
  if (algorithm.type === 'ecdsa') return key.type === 'ec';
  if (algorithm.type === 'ed25519') return key.type === 'ed25519';
  return key.type === 'rsa' && rsaSuits(algorithm, key);
}

/**
 * The key with this big-endian scalar, which may have too few or too many leading zeros, as some key files do.
 * Throws a `RangeError` unless it lies between zero and the curve's order.
 */
export function ecPrivateKey(curve: CurveName, scalar: Uint8Array): EcPrivateKey {
  const excess = Math.max(0, scalar.length - scalarLength(curve));
  const padded = new Uint8Array(scalarLength(curve));
  padded.set(scalar.subarray(excess), padded.length + excess - scalar.length);
  if (scalar.subarray(0, excess).some((byte) => byte !== 0) || toScalar(curve, padded) === undefined) {
    throw new RangeError(`the private key is out of range for ${curve}`);
  }
  return { type: 'ec', publicKey: { type: 'ec', curve, point: publicPoint(curve, padded) }, scalar: padded };
}

/** The key with this seed. Throws a `RangeError` unless it has 32 bytes. */
export function ed25519PrivateKey(seed: Uint8Array): Ed25519PrivateKey {
  if (seed.length !== 32) throw new RangeError('an Ed25519 private key has 32 bytes');
  return { type: 'ed25519', publicKey: { type: 'ed25519', point: ed25519PublicPoint(seed) }, seed: copy(seed) };
}
