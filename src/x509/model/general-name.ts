/**
 * GeneralName (RFC 5280 §4.2.1.6). Reading checks the encoding only: whether a name is well-formed is for the code that
 * relies on it, since an odd name that nobody asks about does no harm.
 */

import { toHex } from '../../wire/bytes.ts';
import { escapeText } from '../../wire/escape.ts';
import { decodeLatin1 } from '../../wire/text.ts';
import { constructed, type DerReader, primitive, readAll, Tag } from '../encoding/der.ts';
import { ipAddressText } from '../encoding/ip-address.ts';
import { malformed } from '../errors.ts';
import { decodeString, Name } from './name.ts';

/** A name in one of X.509's nine forms. Text is as the certificate has it, not escaped. */
export type GeneralName =
  | { readonly type: 'dns' | 'email' | 'uri'; readonly value: string }
  /** `value` is in the form of RFC 5952, or hexadecimal if `bytes` has no address's length. */
  | { readonly type: 'ip'; readonly value: string; readonly bytes: Uint8Array }
  | { readonly type: 'directory'; readonly value: Name }
  /** `value` is an OID. */
  | { readonly type: 'registeredId'; readonly value: string }
  /** `bytes` is the DER of the value, and `value` its text if it is a string. */
  | { readonly type: 'other'; readonly oid: string; readonly value: string | null; readonly bytes: Uint8Array }
  | { readonly type: 'x400' | 'ediParty'; readonly value: null; readonly bytes: Uint8Array };

export function readGeneralNames(reader: DerReader, tag: number = Tag.sequence): GeneralName[] {
  return reader.nonEmptyList(readGeneralName, tag);
}

export function readGeneralName(reader: DerReader): GeneralName {
  if (reader.has(primitive(8))) return { type: 'registeredId', value: reader.oid(primitive(8)) };
  const { tag, content } = reader.any();
  switch (tag) {
    case constructed(0):
      return readAll(content, readOtherName);
    case primitive(1):
      return { type: 'email', value: decodeLatin1(content) };
    case primitive(2):
      return { type: 'dns', value: decodeLatin1(content) };
    case constructed(3):
      return { type: 'x400', value: null, bytes: content };
    case constructed(4):
      return { type: 'directory', value: readAll(content, Name.read) };
    case constructed(5):
      return { type: 'ediParty', value: null, bytes: content };
    case primitive(6):
      return { type: 'uri', value: decodeLatin1(content) };
    case primitive(7):
      return { type: 'ip', value: ipAddressText(content) ?? toHex(content), bytes: content };
    default:
      return malformed(`no form of name has the tag 0x${tag.toString(16)}`);
  }
}

function readOtherName(fields: DerReader): GeneralName {
  const oid = fields.oid();
  const element = fields.nested(constructed(0), (value) => value.any());
  return { type: 'other', oid, value: decodeString(element), bytes: element.der };
}

/** Equal for names that are the same. */
export function generalNameKey(name: GeneralName): string {
  if (name.type === 'directory') return directoryKey(name.value.key);
  if (name.type === 'other') return `other:${name.oid}:${toHex(name.bytes)}`;
  return `${name.type}:${'bytes' in name ? toHex(name.bytes) : name.value}`;
}

export const directoryKey = (nameKey: string): string => `directory:${nameKey}`;

/** For a message. */
export function showGeneralName({ type, value }: GeneralName): string {
  return value === null ? `of type ${type}` : typeof value === 'string' ? escapeText(value) : `"${value}"`;
}
