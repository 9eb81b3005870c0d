/** Private keys as JSON Web Keys: RSA and EC (RFC 7518 §6, RFC 8812), OKP (RFC 8037) and ML-DSA's AKP. */
import type { AnyPrivateKey } from '../../crypto/optional/types.ts';
import { concat, toBigInt } from '../../wire/bytes.ts';
import { escapeText } from '../../wire/escape.ts';
import { MAX_RSA_BITS } from '../../wire/limits.ts';
import type { FileContent } from '../encoding/contents.ts';
import { FileError } from '../encoding/file-errors.ts';
import { decodeBase64, decodeText } from '../encoding/pem.ts';
import { keyOfSecret, type RsaNumbers, rsaKeyOf, type SecretKind, unusableKey } from './key-parts.ts';

/**
 * A JSON Web Key, as WebCrypto, node:crypto and JOSE libraries give one.
 *
 * @example
 * const key = readPrivateKey(await crypto.subtle.exportKey('jwk', pair.privateKey));
 */
export interface Jwk {
  kty?: string;
  crv?: string;
  alg?: string;
  kid?: string;
  x?: string;
  y?: string;
  d?: string;
  n?: string;
  e?: string;
  p?: string;
  q?: string;
  dp?: string;
  dq?: string;
  qi?: string;
  pub?: string;
  priv?: string;
}

/** @internal The `kty` of each, and its `crv` or `alg`. */
export const JWK_NAMES: Readonly<Partial<Record<SecretKind, readonly [string, string]>>> = {
  'P-256': ['EC', 'P-256'],
  'P-384': ['EC', 'P-384'],
  'P-521': ['EC', 'P-521'],
  secp256k1: ['EC', 'secp256k1'],
  ed25519: ['OKP', 'Ed25519'],
  ed448: ['OKP', 'Ed448'],
  'ml-dsa-44': ['AKP', 'ML-DSA-44'],
  'ml-dsa-65': ['AKP', 'ML-DSA-65'],
  'ml-dsa-87': ['AKP', 'ML-DSA-87'],
};

/** @internal */
export const RSA_MEMBERS = ['n', 'e', 'd', 'p', 'q', 'dp', 'dq', 'qi'] as const;

/** @internal Whether this is the text of a JWK, or of a set of them. */
export function isJwkText(text: string): boolean {
  return /^\s*\{/.test(text) && /"(kty|crv|qi)"/.test(text);
}

/** @internal The JWK or the set that `content` is or spells; `null` if it is something else. */
export function jwkIn(content: FileContent | Jwk): Jwk | null {
  if (typeof content !== 'string' && !(content instanceof Uint8Array)) {
    return typeof content?.kty === 'string' || Array.isArray((content as { keys?: unknown })?.keys) ? content : null;
  }
  const text = decodeText(content);
  if (!isJwkText(text)) return null;
  try {
    return JSON.parse(text.trim());
  } catch {
    // The parser's own message would quote the key.
    throw new FileError('MALFORMED', "can't read the JWK: it is not valid JSON, or has other text after it");
  }
}

/** @internal Of a set, it takes the first private key, or the one whose `kid` is `alias`. */
export function parseJwk(given: Jwk & { keys?: unknown }, alias: string | null | undefined): AnyPrivateKey {
  const members: (Jwk | null)[] = Array.isArray(given.keys) ? given.keys : [given];
  const named = members.filter((member) => typeof alias !== 'string' || member?.kid === alias);
  if (named.length === 0 && alias) throw new FileError('NO_PRIVATE_KEY', `no JWK has the kid '${escapeText(alias)}'`);
  const jwk = named.find((member) => member?.d !== undefined || member?.priv !== undefined);
  if (!jwk) throw new FileError('NO_PRIVATE_KEY', 'found no private key in the JWK: it is a public or a symmetric key');
  if (jwk.kty === 'RSA') return parseRsa(jwk);
  if (!['EC', 'OKP', 'AKP'].includes(jwk.kty as string)) {
    throw new FileError('MALFORMED', `can't read the JWK: its "kty" must be exactly "RSA", "EC", "OKP" or "AKP"`);
  }

  const name = jwk.kty === 'AKP' ? jwk.alg : jwk.crv;
  const [kind] =
    Object.entries(JWK_NAMES).find(([, names]) => names[0] === jwk.kty && names[1] === name) ??
    unusableKey(`JWKs of type ${escapeText(`${jwk.kty} ${name}`.slice(0, 40))} are not supported`);
  const [secret, stated] =
    jwk.kty === 'AKP' ? [bytesOf(jwk, 'priv'), bytesOf(jwk, 'pub')] : [bytesOf(jwk, 'd'), pointOf(jwk)];
  return keyOfSecret(kind as SecretKind, secret, stated);
}

function parseRsa(jwk: Jwk): AnyPrivateKey {
  if ('oth' in jwk) unusableKey('RSA keys with more than two primes are not supported');
  const numbers = RSA_MEMBERS.map((member) => bytesOf(jwk, member));
  if (numbers.some(({ length }) => length > MAX_RSA_BITS / 8 + 1)) {
    unusableKey(`RSA keys of over ${MAX_RSA_BITS} bits are not supported`);
  }
  return rsaKeyOf(numbers.map(toBigInt) as unknown as RsaNumbers);
}

/** Some writers drop a coordinate's leading zeros, so each is padded to the curve's size. */
function pointOf(jwk: Jwk): Uint8Array {
  if (jwk.kty === 'OKP') return bytesOf(jwk, 'x');
  const length = Math.ceil(Number(/\d{3}/.exec(jwk.crv ?? '')) / 8);
  const padded = (bytes: Uint8Array): Uint8Array => concat(new Uint8Array(length), bytes).subarray(-length);
  return concat(Uint8Array.of(4), padded(bytesOf(jwk, 'x')), padded(bytesOf(jwk, 'y')));
}

function bytesOf(jwk: Jwk, member: keyof Jwk): Uint8Array {
  const text = jwk[member];
  const bytes = typeof text === 'string' ? decodeBase64(text.replaceAll('-', '+').replaceAll('_', '/')) : null;
  if (bytes) return bytes;
  throw new FileError('MALFORMED', `can't read the JWK: its "${member}" is missing, or is not base64url`);
}
