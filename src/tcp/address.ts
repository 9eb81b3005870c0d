/** Addresses as URLs and messages spell them. */
import type { Address } from '../socket/transport.ts';
import { escapeText } from '../wire/escape.ts';

/** An IPv6 address in brackets, and any other host as it is. */
export const bracketed = (host: string): string => (host.includes(':') ? `[${host}]` : host);

export const formatAddress = ([host, port]: Readonly<Address>): string => escapeText(`${bracketed(host)}:${port}`);

export function addressOf({ hostname, port }: URL, defaultPort: number): Address {
  return [hostname.replace(/^\[(.*)\]$/, '$1'), port === '' ? defaultPort : Number(port)];
}
