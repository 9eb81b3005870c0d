/** X25519 and Ed25519 from @noble/curves. */
import { ed25519, x25519 } from '@noble/curves/ed25519.js';
import { copy } from '../../wire/bytes.ts';
import { USES_BEFORE_TABLE } from '../../wire/limits.ts';
import { orNull } from '../attempt.ts';
import type { Ed25519PrivateKey, Ed25519PublicKey, KeyPair, Random } from '../provider.ts';

let keyPairsMade = 0;

/** `getPublicKey` is three times as fast as the ladder, but first builds a table, which would slow a cold start. */
function x25519PublicKey(secret: Uint8Array): Uint8Array {
  return keyPairsMade++ < USES_BEFORE_TABLE ? x25519.scalarMult(secret, x25519.GuBytes) : x25519.getPublicKey(secret);
}

export function x25519KeyPair(random: Random): KeyPair {
  const secret = copy(random(32));
  return {
    publicKey: x25519PublicKey(secret),
    // noble throws for a wrong length, and for the points of small order, which are those that give zero.
    sharedSecret: (peer): Uint8Array | null => orNull(() => x25519.getSharedSecret(secret, peer)),
  };
}

export function ed25519PublicPoint(seed: Uint8Array): Uint8Array {
  return ed25519.getPublicKey(seed);
}

/** Canonical, on the curve, and not of small order: anyone can sign for such a key. */
export function isValidEd25519Point(point: Uint8Array): boolean {
  return orNull(() => ed25519.Point.fromBytes(point, false).isSmallOrder()) === false;
}

export function ed25519Sign(key: Ed25519PrivateKey, message: Uint8Array): Uint8Array {
  return ed25519.sign(message, key.seed);
}

/** By RFC 8032's rules. noble's default, ZIP-215, takes encodings that are not canonical. */
export function ed25519Verify(key: Ed25519PublicKey, message: Uint8Array, signature: Uint8Array): boolean {
  return orNull(() => ed25519.verify(signature, message, key.point, { zip215: false })) ?? false;
}
