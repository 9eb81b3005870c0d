/** Node's host name check. It works on a certificate object, because callers wrap it and pass it their own. */
import { equal } from '../../wire/bytes.ts';
import { escapeText } from '../../wire/escape.ts';
import { ipAddressText } from '../../x509/encoding/ip-address.ts';
import { isDnsPattern, parseIpAddress } from '../../x509/trust/hostname.ts';
import { coded } from '../errors/coded.ts';
import type { PeerCertificate } from './describe.ts';

type Names = Partial<Pick<PeerCertificate, 'subject' | 'subjectaltname'>>;

/** Commas within a name are escaped (see certificate.ts), and a name that needs quotes is no host's. */
function altNames(list: string | undefined, label: string): string[] {
  const entries = list?.replace(/"(?:[^"\\]|\\.)*"/g, '""').split(', ') ?? [];
  return entries.filter((entry) => entry.startsWith(label)).map((entry) => entry.slice(label.length));
}

/** Lower case for ASCII only: beyond it, the Kelvin sign would become a k. */
function labelsOf(name: string): string[] {
  return name
    .replace(/\.$/, '')
    .replace(/[A-Z]/g, (letter) => letter.toLowerCase())
    .split('.');
}

/** As in Node, the wildcard may be part of the first label (RFC 6125 §6.4.3), and needs two labels after it. */
function matches(host: string, pattern: string): boolean {
  const [hostLabel = '', ...hostParent] = labelsOf(host);
  const [label = '', ...parent] = labelsOf(pattern);
  if (![label, ...parent].every((part) => /^[!#-~]+$/.test(part))) return false;
  if (parent.join('.') !== hostParent.join('.') || parent.length !== hostParent.length) return false;
  const [prefix = '', suffix, extra] = label.split('*');
  if (suffix === undefined || label.includes('xn--')) return label === hostLabel;
  if (extra !== undefined || parent.length < 2 || hostLabel.length < Math.max(1, label.length - 1)) return false;
  return hostLabel.startsWith(prefix) && hostLabel.endsWith(suffix);
}

function mismatch(host: string, { subject, subjectaltname }: Names): string | null {
  const address = parseIpAddress(host);
  if (address) {
    const addresses = altNames(subjectaltname, 'IP Address:').flatMap((text) => parseIpAddress(text) ?? []);
    if (addresses.some((candidate) => equal(candidate, address))) return null;
    return `IP: ${host} is not in the cert's list: ${addresses.map(ipAddressText).join(', ')}`;
  }
  const dnsNames = altNames(subjectaltname, 'DNS:');
  if (dnsNames.length > 0) {
    if (dnsNames.some((name) => matches(host, name))) return null;
    return `Host: ${host}. is not in the cert's altnames: ${subjectaltname}`;
  }
  if (!subject?.CN) return 'Cert does not contain a DNS name';
  // Name constraints bind only a common name that looks like a DNS name, so no other may count.
  const fits = (name: string): boolean => isDnsPattern(name.replace(/\.$/, '')) && matches(host, name);
  if ([subject.CN].flat().some(fits)) return null;
  return `Host: ${host}. is not cert's CN: ${subject.CN}`;
}

/**
 * Gives an error (`ERR_TLS_CERT_ALTNAME_INVALID`) unless `cert` is for `hostname`. It says nothing of the chain.
 *
 * @example
 * connect({ host, port, checkServerIdentity: (name, cert) => checkServerIdentity(name, cert) ?? checkPin(cert) });
 */
export function checkServerIdentity(hostname: string, cert: Names): Error | undefined {
  const host = String(hostname).replace(/\.$/, '');
  const reason = mismatch(host, cert);
  if (reason === null) return undefined;
  const message = `Hostname/IP does not match certificate's altnames: ${escapeText(reason)}`;
  return Object.assign(coded('ERR_TLS_CERT_ALTNAME_INVALID', message), { reason, host, cert });
}
