/** Inputs for the crypto tests, and node:crypto's view of our keys. */
import crypto from 'node:crypto';
import { generatePrivateKey } from '../../src/crypto/generate.ts';
import { noble } from '../../src/crypto/noble/index.ts';
import { platform } from '../../src/crypto/platform/index.ts';
import { fromBigInt } from '../../src/wire/bytes.ts';
import { seeded } from './seeded.ts';

export { flip, seeded } from './seeded.ts';

export const PROVIDERS = [noble, platform];
export const HASHES = ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512'];
export const CURVES = ['P-256', 'P-384', 'P-521'];
export const MESSAGE = seeded('message')(70);

export const bytes = (buffer) => new Uint8Array(buffer);
export const keyOf = (type, bits, seed = '') => generatePrivateKey(type, { bits, random: seeded(type + seed) });
export const pss = (hash, saltLength, mgfHash = hash) => ({ type: 'rsa-pss', hash, mgfHash, saltLength });

/** A `Random` that gives these values in turn. */
export const scripted =
  (...values) =>
  () =>
    values.shift();

const text = (value) => Buffer.from(typeof value === 'bigint' ? fromBigInt(value) : value).toString('base64url');

function jwkOf({ publicKey: { type, n, e, curve, point }, ...key }) {
  if (type === 'ed25519') return { kty: 'OKP', crv: 'Ed25519', x: text(point), d: text(key.seed) };
  if (type === 'ec') {
    const yAt = (point.length + 1) / 2;
    return {
      kty: 'EC',
      crv: curve,
      x: text(point.subarray(1, yAt)),
      y: text(point.subarray(yAt)),
      d: text(key.scalar),
    };
  }
  const parts = { n, e, d: key.d, p: key.p, q: key.q, dp: key.dp, dq: key.dq, qi: key.qInverse };
  return { kty: 'RSA', ...Object.fromEntries(Object.entries(parts).map(([name, value]) => [name, text(value)])) };
}

export const nodeKey = (privateKey) => crypto.createPrivateKey({ key: jwkOf(privateKey), format: 'jwk' });

/** A point in SEC 1's compressed form (prefix 2), or in X9.62's hybrid one (prefix 6). */
export function reencode(point, prefix) {
  return Uint8Array.of(
    prefix | (point.at(-1) & 1),
    ...point.subarray(1, prefix === 2 ? (point.length + 1) / 2 : undefined),
  );
}
