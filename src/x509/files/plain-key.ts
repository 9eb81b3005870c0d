/**
 * Private keys that are not encrypted: PKCS#1 (RFC 8017 §A.1.2), SEC 1 (RFC 5915) and PKCS#8 (RFC 5958, 8410, 9881).
 *
 * The format is told from the structure, since tools mislabel their PEM.
 */
import { hash } from '../../crypto/noble/hashes.ts';
import { KEY_ALGORITHMS } from '../../crypto/optional/all.ts';
import type { CurveAlgorithm } from '../../crypto/optional/curves.ts';
import { ML_DSA_SEED_LENGTH, type MlDsaAlgorithm } from '../../crypto/optional/ml-dsa.ts';
import type { AnyPrivateKey, MlDsaName, OptionalCurveName, OptionalPrivateKey } from '../../crypto/optional/types.ts';
import type { CurveName, PrivateKey, RsaPrivateKey } from '../../crypto/provider.ts';
import { concat, equal, toHex } from '../../wire/bytes.ts';
import { KEY_CACHE_ENTRIES } from '../../wire/limits.ts';
import { LruCache } from '../../wire/lru.ts';
import { decodeLatin1 } from '../../wire/text.ts';
import { blocksOf, type FileContent, KEYSTORE_LABEL, notFound, reading } from '../encoding/contents.ts';
import { constructed, type DerReader, primitive, readAll, readSequence, Tag } from '../encoding/der.ts';
import { readOnly } from '../encoding/detach.ts';
import { FileError } from '../encoding/file-errors.ts';
import type { PemBlock } from '../encoding/pem.ts';
import { malformed, outcomeOf } from '../errors.ts';
import { OID_EC, OID_ED25519, OID_RSA, OID_RSA_PSS, PURE_ALGORITHMS, readAlgorithm } from '../model/algorithms.ts';
import { OPTIONAL_CURVES } from '../model/curves.ts';
import { parseAnyCurve, parsePssRestrictions, rsaNumber } from '../model/public-key.ts';
import { inconsistentKey, keyOfSecret, rsaKeyOf, unusableKey } from './key-parts.ts';

/** Only to name them in a message. */
const OTHER_KEYS: Readonly<Record<string, string>> = {
  '1.2.840.10040.4.1': 'DSA',
  '1.3.101.110': 'X25519',
  '1.3.101.111': 'X448',
};

/** FIPS 204, table 2. */
const ML_DSA_EXPANDED_LENGTH = { 'ml-dsa-44': 2560, 'ml-dsa-65': 4032, 'ml-dsa-87': 4896 } as const;

const loaded = /* @__PURE__ */ new LruCache<string, PrivateKey>(KEY_CACHE_ENTRIES);

/** The first private key in a PEM or DER file. `readPrivateKey` also reads encrypted keys and PKCS#12. */
export function readPlainPrivateKey(content: FileContent): AnyPrivateKey {
  const block = findKeyBlock(content);
  if (isEncrypted(block) || KEYSTORE_LABEL.test(block.label)) {
    throw new FileError(
      'PASSWORD_REQUIRED',
      'the private key is encrypted: give readPrivateKey(content, password) in its place',
    );
  }
  return parsePrivateKey(block.der);
}

/** The first block that holds a private key, in whatever form. */
export function findKeyBlock(content: FileContent): PemBlock {
  const block = blocksOf(content).find(({ label }) => /^(?!OPENSSH).*PRIVATE KEY$|^(PKCS12|JKS)$/.test(label));
  if (!block) throw notFound('NO_PRIVATE_KEY', content);
  return block;
}

export function isEncrypted(block: PemBlock): boolean {
  return block.label === 'ENCRYPTED PRIVATE KEY' || block.headers.size > 0;
}

export function parsePrivateKey(der: Uint8Array): AnyPrivateKey {
  const id = decodeLatin1(hash('sha256', der));
  const cached = loaded.get(id);
  if (cached) return cached;
  const key = reading('the private key', () => readSequence(der, readAnyFormat));
  // An optional algorithm knows its keys by identity, so they can't be shared behind a view.
  if ('secret' in key) return key;
  const shared = readOnly(key);
  loaded.set(id, shared);
  return shared;
}

function readAnyFormat(fields: DerReader): AnyPrivateKey {
  readVersion(fields);
  if (fields.has(Tag.sequence)) return readPkcs8(fields);
  return fields.has(Tag.octetString) ? readSec1(fields, null) : readPkcs1(fields);
}

/** Returns its argument, for the fields that follow. Those show all that the version would. */
function readVersion(fields: DerReader): DerReader {
  if (fields.smallUnsigned() > 1) malformed('its version is unknown');
  return fields;
}

function readPkcs8(fields: DerReader): AnyPrivateKey {
  const { oid, parameters } = readAlgorithm(fields);
  const inner = fields.octetString();
  if (fields.has(constructed(0))) fields.any(); // Attributes, such as Windows's key usage.
  const stated = fields.has(primitive(1)) ? fields.bitStringBytes(primitive(1)) : null;
  switch (oid) {
    case OID_RSA:
    case OID_RSA_PSS: {
      const key = readSequence(inner, (rsa) => readPkcs1(readVersion(rsa)));
      if (oid === OID_RSA) return key;
      return { ...key, publicKey: { ...key.publicKey, pss: parsePssRestrictions(parameters) } };
    }
    case OID_EC:
      return readSequence(inner, (ec) => readSec1(readVersion(ec), curveOf(parameters)));
    default: {
      const type = oid === OID_ED25519 ? 'ed25519' : PURE_ALGORITHMS[oid];
      if (!type) return unusableKey(`private keys of type ${OTHER_KEYS[oid] ?? oid} are not supported`);
      if (type !== 'ed25519' && type !== 'ed448') return readMlDsa(type, inner, stated);
      const seed = readAll(inner, (reader) => reader.octetString());
      if (type === 'ed25519' && seed.length !== 32) malformed('an Ed25519 key is 32 bytes');
      return keyOfSecret(type, seed, stated);
    }
  }
}

function readMlDsa(type: MlDsaName, inner: Uint8Array, stated: Uint8Array | null): AnyPrivateKey {
  const length = ML_DSA_EXPANDED_LENGTH[type];
  // Before RFC 9881 settled on its three forms, writers left the seed or the expanded key bare.
  if (inner.length === ML_DSA_SEED_LENGTH || inner.length === length) return keyOfSecret(type, inner, stated);
  return readAll(inner, (choice) => {
    if (choice.has(primitive(0))) return keyOfSecret(type, choice.content(primitive(0)), stated);
    if (choice.has(Tag.octetString)) {
      // Open Quantum Safe puts the public key after the expanded one.
      const both = choice.octetString();
      return keyOfSecret(type, both.subarray(0, length), both.length > length ? both.subarray(length) : stated);
    }
    return choice.sequence((both) => {
      const key = keyOfSecret(type, both.octetString(), stated) as OptionalPrivateKey;
      return equal((key.algorithm as MlDsaAlgorithm).expanded(key), both.octetString()) ? key : inconsistentKey();
    });
  });
}

function readPkcs1(fields: DerReader): RsaPrivateKey {
  // Exporters pad these numbers, or leave out the sign byte. OpenSSL takes both, and the arithmetic is the check.
  const next = (): bigint => rsaNumber(fields.content(Tag.integer));
  const [n, e, d, p, q] = [next(), next(), next(), next(), next()];
  if (fields.done) unusableKey('private keys of type DSA are not supported');
  const [dp, dq, qInverse] = [next(), next(), next()];
  if (!fields.done) unusableKey('RSA keys with more than two primes are not supported');
  return rsaKeyOf([n, e, d, p, q, dp, dq, qInverse]);
}

function readSec1(fields: DerReader, outerCurve: CurveName | OptionalCurveName | null): AnyPrivateKey {
  const scalar = fields.octetString();
  const curve = fields.optional(constructed(0), (field) => curveOf(field.any().der)) ?? outerCurve;
  const point = fields.optional(constructed(1), (field) => field.bitStringBytes());
  if (!curve) return malformed('an EC key does not name its curve');
  if (outerCurve && curve !== outerCurve) malformed('an EC key names two curves');
  // X9.62's hybrid form is the uncompressed one with the parity of y in its first byte.
  const isHybrid = point?.[0] === 6 || point?.[0] === 7;
  return keyOfSecret(curve, scalar, isHybrid ? concat(Uint8Array.of(4), point.subarray(1)) : point);
}

/**
 * LibreSSL spells curves out. A generator and an order are enough to tell an optional one here: the key is only ever
 * used on our own copy of the curve, and must then fit its certificate.
 */
function curveOf(parameters: Uint8Array | null): CurveName | OptionalCurveName {
  const spelled = parameters?.[0] === Tag.sequence ? toHex(parameters) : '';
  const isSpelled = (name: OptionalCurveName): boolean => {
    const { Gx, n } = (KEY_ALGORITHMS[name] as CurveAlgorithm).curve.domain();
    return spelled.includes(Gx.toString(16)) && spelled.includes(n.toString(16));
  };
  const curve =
    (spelled && Object.values(OPTIONAL_CURVES).find(isSpelled)) || outcomeOf(() => parseAnyCurve(parameters));
  if (typeof curve === 'string') return curve;
  if (curve.code === 'UNSUPPORTED_KEY') unusableKey(curve.message);
  throw curve;
}
