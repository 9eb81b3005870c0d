/** The names that go into a certificate, checked here so that a slip is an error and not a useless certificate. */
import type { GeneralName } from 'pkijs';
import { escapeText } from '../../wire/escape.ts';
import { checkOptions } from '../../wire/options.ts';
import { parseIpAddress, toAsciiHostname } from '../trust/hostname.ts';
import { libraries } from './libraries.ts';
import { derOf, octetStringOf, sequenceOf } from './values.ts';

/** A distinguished name. Wherever one is taken, a string stands for `{ commonName }`. */
export interface SubjectFields {
  /** Two capital letters (ISO 3166). */
  readonly country?: string | undefined;
  readonly state?: string | undefined;
  readonly locality?: string | undefined;
  readonly organization?: string | undefined;
  readonly organizationalUnit?: string | undefined;
  readonly commonName?: string | undefined;
}

/** In the customary order, with the upper bounds of RFC 5280 §A.1. */
const ATTRIBUTES = [
  { field: 'country', type: '2.5.4.6', maxLength: 2 },
  { field: 'state', type: '2.5.4.8', maxLength: 128 },
  { field: 'locality', type: '2.5.4.7', maxLength: 128 },
  { field: 'organization', type: '2.5.4.10', maxLength: 64 },
  { field: 'organizationalUnit', type: '2.5.4.11', maxLength: 64 },
  { field: 'commonName', type: '2.5.4.3', maxLength: 64 },
] as const;

/** @internal An alternative name, or the base of a name constraint. */
export type AltName =
  | { readonly type: 'dns' | 'email' | 'uri'; readonly value: string }
  | { readonly type: 'ip'; readonly value: Uint8Array };

/** @internal The pattern of what stands before a mailbox's domain. */
export const MAILBOX = "[\\w.!#$%&'*+/=?^`{|}~-]+@";

/** The CHOICE numbers of GeneralName. */
const Form = { email: 1, dns: 2, uri: 6, ip: 7 } as const;

/** @internal */
export function encodeSubject(where: string, subject: string | SubjectFields): Uint8Array {
  const fields = typeof subject === 'string' ? { commonName: subject } : subject;
  checkOptions(
    where,
    fields,
    ATTRIBUTES.map(({ field }) => field),
  );
  const { Asn1Set, AttributeTypeAndValue, PrintableString, Utf8String } = libraries();
  const rdns = ATTRIBUTES.flatMap(({ field, type, maxLength }) => {
    const text = fields[field];
    if (text === undefined) return [];
    const pattern = field === 'country' ? /^[A-Z]{2}$/ : /^[^\p{Cc}\p{Cs}]+$/u;
    if (typeof text !== 'string' || !pattern.test(text) || [...text].length > maxLength) {
      const rule = field === 'country' ? 'two capital letters' : `1 to ${maxLength} printable characters`;
      throw new TypeError(`${where}: ${field} must be ${rule}`);
    }
    const value = field === 'country' ? new PrintableString({ value: text }) : new Utf8String({ value: text });
    return new Asn1Set({ value: [new AttributeTypeAndValue({ type, value }).toSchema()] });
  });
  if (rdns.length === 0) throw new TypeError(`${where}: the name is empty`);
  return derOf(sequenceOf(...rdns));
}

/** @internal The subject of a leaf that was given none. A common name, if there is one, must repeat an alternative name. */
export function defaultSubject(names: readonly AltName[]): SubjectFields {
  const candidates = names.some(isHost) ? names.filter(isHost) : names;
  const fitting = candidates.find(({ value }) => typeof value === 'string' && value.length <= 64);
  return fitting ? { commonName: fitting.value as string } : { organization: 'Unnamed' };
}

/** @internal */
export function altNamesOf(where: string, names: readonly string[] = []): AltName[] {
  if (!Array.isArray(names)) throw new TypeError(`${where}: names must be an array`);
  return [...new Set(names)].map((name) => {
    if (typeof name !== 'string') throw new TypeError(`${where}: each name must be a string`);
    const parsed = altNameOrNull(name);
    if (parsed) return parsed;
    if (name.startsWith('*.') && hostnameOrNull(name.slice(2))) {
      throw new TypeError(`${where}: clients do not match '${name}'; a wildcard needs two labels after it`);
    }
    throw new TypeError(`${where}: '${escapeText(name)}' is not a host name, an IP address, a mailbox or a URI`);
  });
}

/** @internal Tells a host name, an IP address, a mailbox and a URI apart by their form. */
export function altNameOrNull(name: string): AltName | null {
  const address = parseIpAddress(name);
  if (address) return { type: 'ip', value: address };
  if (/^([a-z][a-z\d+.-]*:\/\/|urn:)[!-~]+$/i.test(name)) return { type: 'uri', value: name };
  const [, mailbox, wildcard = '', host = ''] = new RegExp(`^(?:(${MAILBOX})|(\\*\\.))?(.*)$`).exec(name) ?? [];
  const ascii = hostnameOrNull(host);
  if (ascii === null || (wildcard && !ascii.includes('.'))) return null;
  return { type: mailbox ? 'email' : 'dns', value: (mailbox ?? wildcard) + ascii };
}

/** @internal */
export function layOutName(name: AltName): GeneralName {
  const { GeneralName: Name } = libraries();
  if (name.type === 'ip') return new Name({ type: Form.ip, value: octetStringOf(name.value) });
  return new Name({ type: Form[name.type], value: name.value });
}

/** @internal */
export function isHost({ type }: AltName): boolean {
  return type === 'dns' || type === 'ip';
}

/** @internal In the preferred name syntax, which RFC 5280 §4.2.1.6 asks of issuers. */
export function hostnameOrNull(host: string): string | null {
  try {
    const ascii = toAsciiHostname(host);
    const preferred = ascii.split('.').every((label) => /^[a-z\d]([a-z\d-]*[a-z\d])?$/.test(label));
    return preferred && !/(^|\.)\d+$/.test(ascii) ? ascii : null;
  } catch {
    return null;
  }
}
