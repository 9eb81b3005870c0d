/** Finds the DER in what a caller passes for a certificate or a CRL: PEM text, the bytes of PEM text, or DER itself. */

import { CertificateError, malformed } from './errors.ts';
import { FileError } from './files/errors.ts';
import { isDer, pemBlocks } from './files/pem.ts';

export const TRUSTED_CERTIFICATE = 'TRUSTED CERTIFICATE';
export const CERTIFICATE_LABELS = ['CERTIFICATE', 'X509 CERTIFICATE', TRUSTED_CERTIFICATE] as const;

export interface Block {
  readonly label: string;
  readonly der: Uint8Array;
}

/** The blocks with one of `labels`, of which there must be one at least. Bare DER gets the first label. */
export function blocksOf(input: unknown, labels: readonly [string, ...string[]]): [Block, ...Block[]] {
  const [wanted] = labels;
  if (typeof input !== 'string' && !(input instanceof Uint8Array)) {
    throw new TypeError(
      `expected a ${wanted} as PEM text, as bytes or parsed, not ${input === null ? null : typeof input}`,
    );
  }
  if (typeof input !== 'string' && isDer(input)) return [{ label: wanted, der: input }];
  try {
    const blocks = pemBlocks(input).filter(({ label }) => labels.includes(label));
    const [first, ...rest] = blocks.map(({ label, der }) => ({ label, der }));
    return first ? [first, ...rest] : malformed(`the input is neither DER nor PEM with a ${wanted} block`);
  } catch (error) {
    throw error instanceof FileError ? new CertificateError('MALFORMED', error.message) : error;
  }
}

/** An option that takes one item or a list. */
export function toList<T>(items: T | readonly T[]): readonly T[] {
  return Array.isArray(items) ? items : [items as T];
}
