/** The head of an HTTP/1.1 response (RFC 9112 §4 and §5), taken a line at a time. */
import { escapeText } from '../wire/escape.ts';

/** A response that breaks HTTP's rules, or our limits. */
export class HttpError extends Error {
  override readonly name: string = 'HttpError';
}

export type HeaderField = [name: string, value: string];

export interface ResponseHead {
  readonly version: '1.0' | '1.1';
  readonly status: number;
  readonly reason: string;
  /** Names are in lower case. Text has one character for each byte. */
  readonly fields: HeaderField[];
}

/** RFC 9110 §5.6.2. */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

const STATUS_LINE = /^HTTP\/1\.(\d) ([1-9]\d\d)(?: ([\t -~\x80-\xff]*))?$/;

export const excerpt = (text: string): string => `'${escapeText(text.slice(0, 80))}'`;

export function parseStatusLine(line: string): ResponseHead {
  const [, minor, status, reason = ''] = STATUS_LINE.exec(line) ?? [];
  if (!status) throw new HttpError(`the response does not begin as HTTP/1.1 does, but with ${excerpt(line)}`);
  return { version: minor === '0' ? '1.0' : '1.1', status: Number(status), reason, fields: [] };
}

/** Adds a line of a head, or of trailers, to `fields`. */
export function addField(fields: HeaderField[], line: string): void {
  const malformed = (): HttpError => new HttpError(`the response has a malformed header: ${excerpt(line)}`);
  if (line.includes('\r') || line.includes('\0')) throw malformed();
  const last = fields.at(-1);
  if (last && isBlank(line[0])) {
    // A folded line continues the one before (RFC 9112 §5.2).
    const more = trimBlanks(line);
    last[1] += last[1] && more ? ` ${more}` : more;
    return;
  }
  const colon = line.indexOf(':');
  const name = line.slice(0, colon);
  if (colon < 0 || !TOKEN.test(name)) throw malformed();
  fields.push([name.toLowerCase(), trimBlanks(line.slice(colon + 1))]);
}

/** The values of every field of that name. */
export function valuesOf(fields: readonly HeaderField[], name: string): string[] {
  return fields.filter(([candidate]) => candidate === name).map(([, value]) => value);
}

/** The members of a field that is a list, in lower case and without the empty ones (RFC 9110 §5.6.1). */
export function listOf(fields: readonly HeaderField[], name: string): string[] {
  const members = valuesOf(fields, name).flatMap((value) => value.split(','));
  return members.map((member) => trimBlanks(member).toLowerCase()).filter((member) => member !== '');
}

const isBlank = (character: string | undefined): boolean => character === ' ' || character === '\t';

/** `trim` takes more than HTTP's white space, and a pattern would take quadratic time. */
function trimBlanks(text: string): string {
  let [start, end] = [0, text.length];
  while (isBlank(text[start])) start++;
  while (end > start && isBlank(text[end - 1])) end--;
  return text.slice(start, end);
}
