/** Requests and CRLs as plain data, which is what `--json` prints, and that data as lines for people. */
import { escapeText } from '../wire/escape.ts';
import type { FileContent } from '../x509/encoding/contents.ts';
import { readRequest } from '../x509/files/request.ts';
import type { Crl } from '../x509/model/crl.ts';
import { describeName, describePublicKey, describeTime } from './cert-terms.ts';
import { columns, stdout } from './terminal.ts';

export interface RequestReport {
  readonly subject: string;
  readonly names: string[];
  readonly key: string;
}

export interface CrlReport {
  readonly issuer: string;
  readonly thisUpdate: string;
  readonly nextUpdate: string | null;
  readonly number: string | null;
  /** How many certificates it lists. */
  readonly size: number;
}

/** Throws unless its signature is right. */
export function describeRequest(content: FileContent): RequestReport {
  const { subject, names, publicKey } = readRequest(content);
  return { subject: String(subject), names: names.map(describeName), key: describePublicKey(publicKey) };
}

export function requestLines({ subject, names, key }: RequestReport): string[] {
  const rows = columns(
    [
      ['Names', names.join(', ')],
      ['Key', key],
    ],
    2,
  );
  return [stdout.paint('bold', `Request for ${escapeText(subject) || '(no subject)'}`), ...rows];
}

export function describeCrl({ issuer, thisUpdate, nextUpdate, number, size }: Crl): CrlReport {
  return {
    issuer: String(issuer),
    thisUpdate: describeTime(thisUpdate),
    nextUpdate: nextUpdate && describeTime(nextUpdate),
    number: number === null ? null : String(number),
    size,
  };
}

export function crlLines({ issuer, thisUpdate, nextUpdate, number, size }: CrlReport): string[] {
  const rows = columns(
    [
      ['Revoked', String(size)],
      ['Issued', thisUpdate],
      ['Next due', nextUpdate ?? ''],
      ['Number', number ?? ''],
    ],
    2,
  );
  return [stdout.paint('bold', `Revocation list of ${escapeText(issuer)}`), ...rows];
}
