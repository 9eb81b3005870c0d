/** Distinguished names: decoding, display, and comparison by RFC 5280 §7.1. */

import { copy, toHex } from '../../wire/bytes.ts';
import { escapeText } from '../../wire/escape.ts';
import { MAX_NORMALIZED_ATTRIBUTE } from '../../wire/limits.ts';
import { decodeLatin1, decodeUtf8 } from '../../wire/text.ts';
import { CONSTRUCTED, type DerElement, type DerReader, readAll, Tag } from '../encoding/der.ts';
import { detach } from '../encoding/detach.ts';
import { malformed } from '../errors.ts';

export const OID_COMMON_NAME = '2.5.4.3';
export const OID_EMAIL_ADDRESS = '1.2.840.113549.1.9.1';

const SHORT_NAMES: Readonly<Record<string, string>> = {
  '2.5.4.3': 'CN',
  '2.5.4.4': 'SN',
  '2.5.4.5': 'serialNumber',
  '2.5.4.6': 'C',
  '2.5.4.7': 'L',
  '2.5.4.8': 'ST',
  '2.5.4.9': 'street',
  '2.5.4.10': 'O',
  '2.5.4.11': 'OU',
  '2.5.4.12': 'title',
  '2.5.4.42': 'GN',
  '0.9.2342.19200300.100.1.1': 'UID',
  '0.9.2342.19200300.100.1.25': 'DC',
  '1.2.840.113549.1.9.1': 'emailAddress',
};

/** One attribute of a distinguished name. */
export interface NameAttribute {
  /** Its type: `'2.5.4.3'` is the common name. */
  readonly oid: string;
  /** The text, not escaped. A value that is not a string is `#` and its DER in hexadecimal, as in RFC 4514. */
  readonly value: string;
  /** The value's ASN.1 tag: 12 is UTF8String, 19 PrintableString. */
  readonly tag: number;
}

type Rdn = readonly NameAttribute[];

/**
 * The subject or issuer of a certificate. Immutable.
 *
 * @example
 * certificate.subject.toString(); // 'C=US, O=Example, CN=a.test'
 * certificate.subject.values('CN'); // ['a.test']
 */
export class Name {
  readonly #der: Uint8Array;
  readonly #rdns: readonly Rdn[];
  /** In an object of their own, because React Native's Babel preset makes private fields freeze with the rest. */
  readonly #lazy: { key?: string; text?: string } = {};

  private constructor(der: Uint8Array) {
    this.#der = der;
    this.#rdns = readAll(der, (reader) => reader.list((rdns) => readRdn(rdns, Tag.set)));
    Object.freeze(this);
  }

  /** Parses an encoded Name. Throws a `CertificateError` with the code `MALFORMED`. */
  static fromDer(der: Uint8Array): Name {
    return new Name(copy(der));
  }

  /** @internal Keeps the bytes, not a copy. */
  static view(der: Uint8Array): Name {
    return new Name(der);
  }

  /** @internal */
  static read(reader: DerReader): Name {
    return new Name(reader.element(Tag.sequence));
  }

  /** The name as the certificate encodes it. */
  get der(): Uint8Array {
    return copy(this.#der);
  }

  /** The relative distinguished names in their encoded order. Nearly always each has one attribute. */
  get rdns(): readonly (readonly NameAttribute[])[] {
    return detach(this.#rdns);
  }

  get isEmpty(): boolean {
    return this.#rdns.length === 0;
  }

  /** @internal Equal for names that match, and a prefix of the key of every name in this one's subtree. */
  get key(): string {
    this.#lazy.key ??= this.#rdns.map(rdnKey).join('');
    return this.#lazy.key;
  }

  /** The values of the attributes of one type, given as an OID or as the short name that `toString` prints. */
  values(type: string): string[] {
    const matching = this.#rdns.flat().filter(({ oid }) => oid === type || SHORT_NAMES[oid] === type);
    return matching.map(({ value }) => value);
  }

  /** Whether the names match, whatever their string types, case and spacing. */
  equals(other: Name): boolean {
    return this.key === other.key;
  }

  /** For people: in encoded order, with separators and control characters escaped. */
  toString(): string {
    const show = ({ oid, value }: NameAttribute): string =>
      `${SHORT_NAMES[oid] ?? oid}=${escapeText(value.replace(/[\\,+"]/g, '\\$&'))}`;
    this.#lazy.text ??= this.#rdns.map((rdn) => rdn.map(show).join(' + ')).join(', ');
    return this.#lazy.text;
  }

  toJSON(): string {
    return this.toString();
  }
}

/** @internal */
export function readRdn(reader: DerReader, tag: number): Rdn {
  return reader.nonEmptyList((attributes) => attributes.sequence(readAttribute), tag);
}

function readAttribute(fields: DerReader): NameAttribute {
  const oid = fields.oid();
  const element = fields.any();
  // A string in pieces is BER. Read as an opaque value, it would slip past a name constraint.
  if (isString(element.tag ^ CONSTRUCTED)) malformed('a string in a name is constructed');
  return { oid, value: decodeString(element) ?? `#${toHex(element.der)}`, tag: element.tag };
}

/** TeletexString is read as Latin-1, which is what its writers meant. */
const DECODERS: Readonly<Record<number, (content: Uint8Array) => string | null>> = {
  [Tag.utf8String]: decodeMostlyAscii,
  [Tag.numericString]: decodeLatin1,
  [Tag.printableString]: decodeLatin1,
  [Tag.teletexString]: decodeLatin1,
  [Tag.ia5String]: decodeLatin1,
  [Tag.visibleString]: decodeLatin1,
  [Tag.universalString]: (content) => decodeWide(content, 4),
  [Tag.bmpString]: (content) => decodeWide(content, 2),
};

const isString = (tag: number): boolean => tag in DECODERS;

/** @internal The text of any ASN.1 string type; `null` for other types. */
export function decodeString({ tag, content }: DerElement): string | null {
  const decode = DECODERS[tag];
  return decode ? (decode(content) ?? malformed('a string is not valid in its encoding')) : null;
}

function decodeMostlyAscii(content: Uint8Array): string | null {
  const text = decodeLatin1(content);
  return /[\x80-\xff]/.test(text) ? decodeUtf8(content) : text;
}

function decodeWide(content: Uint8Array, width: number): string | null {
  if (content.length % width !== 0) return null;
  let text = '';
  for (let offset = 0; offset < content.length; offset += width) {
    let codePoint = 0;
    for (let i = 0; i < width; i++) codePoint = codePoint * 256 + (content[offset + i] as number);
    if (codePoint > 0x10ffff) return null;
    text += String.fromCodePoint(codePoint);
  }
  return /\p{Surrogate}/u.test(text) ? null : text;
}

/** @internal Self-delimiting, so that no value can pose as several attributes. An RDN is a set, hence the sorting. */
export function rdnKey(rdn: Rdn): string {
  const keys = rdn.map(({ oid, value, tag }) => (isString(tag) ? `${oid}=${prepare(value)}` : oid + value));
  return JSON.stringify(keys.sort());
}

/** @internal Equal for attribute values that match, and for all that are not strings. */
export function stringKey(value: DerElement): string {
  return prepare(decodeString(value) ?? '');
}

/** The string preparation of RFC 4518 §2: map, fold case, normalize, and drop insignificant spaces. */
function prepare(value: string): string {
  if (!/[^ -~]/.test(value)) return squeeze(value.toLowerCase());
  const spaced = value.replace(/[\t-\r\u0085\p{Z}]/gu, ' ');
  const text = squeeze(spaced.replace(/[\p{Cc}\p{Cf}\p{Variation_Selector}\u1806\ufffc]|\u034f/gu, ''));
  if (text.length > MAX_NORMALIZED_ATTRIBUTE) return text.toLowerCase();
  // Upper case first, so that ß folds to ss. Dotless ı is a letter of its own, which must not come back as i.
  const folded = text.normalize('NFKC').replace(/[^\u0131]+/g, (run) => run.toUpperCase().toLowerCase());
  return squeeze(folded.normalize('NFKC'));
}

const squeeze = (text: string): string => text.replace(/ {2,}/g, ' ').trim();
