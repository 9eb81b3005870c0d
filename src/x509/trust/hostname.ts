/** Whether a certificate is for the host that the caller meant to reach (RFC 9525). */

import { equal } from '../../wire/bytes.ts';
import { escapeText } from '../../wire/escape.ts';
import { checkOptions } from '../../wire/options.ts';
import { parseIpAddress } from '../encoding/ip-address.ts';
import { CertificateError } from '../errors.ts';
import { Certificate, type CertificateInput } from '../model/certificate.ts';
import { OID_COMMON_NAME } from '../model/name.ts';
import { refuse, showList } from '../model/refuse.ts';

export { parseIpAddress };

/**
 * @internal Labels of letters, digits, hyphens and underscores. The last aren't legal, but private networks have them.
 */
export function isDnsName(name: string): boolean {
  return name.length <= 253 && /^[\w-]{1,63}(?:\.[\w-]{1,63})*$/.test(name);
}

/**
 * @internal A DNS name, perhaps under a wildcard that is the whole first label (§6.3), and not an address in disguise.
 */
export function isDnsPattern(name: string): boolean {
  return isDnsName(name.startsWith('*.') ? name.slice(2) : name) && !/\.\d+$/.test(name);
}

/**
 * A host name as certificates and SNI spell it: A-labels, lower case, and no trailing dot.
 * Throws a `TypeError` if it can't be a host name.
 *
 * @example
 * toAsciiHostname('Bücher.example.'); // 'xn--bcher-kva.example'
 */
export function toAsciiHostname(name: string): string {
  if (typeof name !== 'string') throw new TypeError('a host name must be a string');
  const ascii = (/[\u0080-\uffff]/.test(name) ? toALabels(name) : name.toLowerCase()).replace(/\.$/, '');
  if (!isDnsName(ascii)) throw new TypeError(`'${escapeText(name)}' is not a host name`);
  return ascii;
}

/** Every runtime has UTS #46 in its URL parser. It must see nothing that it would take for another part of a URL. */
function toALabels(name: string): string {
  if (/[^\w.\u0080-\uffff-]/.test(name)) return '';
  try {
    return new URL(`https://${name}`).hostname;
  } catch {
    return '';
  }
}

/**
 * Throws a `CertificateError` (`HOSTNAME_MISMATCH` or `IP_ADDRESS_MISMATCH`) unless the certificate is for `hostname`,
 * a DNS name or an IP address. This alone does not make it trustworthy; `verifyChain` checks both.
 *
 * @param options.commonName Whether the common name counts in a certificate that has no DNS name. Default `true`.
 */
export function checkHostname(input: CertificateInput, hostname: string, options: { commonName?: boolean } = {}): void {
  checkOptions('checkHostname', options, ['commonName']);
  const { commonName = true } = options;
  if (typeof commonName !== 'boolean') throw new TypeError('checkHostname: commonName must be true or false');
  matchHost(Certificate.from(input), parseHost(hostname), commonName);
}

/** @internal What a certificate is matched against: an address, or else a name in ASCII. */
export interface Host {
  readonly text: string;
  readonly address: Uint8Array | null;
}

/** @internal */
export function parseHost(hostname: string): Host {
  const address = typeof hostname === 'string' ? parseIpAddress(hostname) : null;
  return { text: address ? hostname : toAsciiHostname(hostname), address };
}

/** @internal */
export function matchHost(certificate: Certificate, { text, address }: Host, commonName: boolean): void {
  // Names that we could not read must not leave the common name in charge.
  if (certificate.defect) refuse('INVALID_EXTENSION', certificate, `has ${certificate.defect}`);
  const altNames = certificate.decoded.subjectAltName ?? [];
  const matches = address
    ? altNames.some((name) => name.type === 'ip' && equal(name.bytes, address))
    : altNames.some((name) => name.type === 'dns' && matchesPattern(name.value, text)) ||
      (commonName && fallbackNames(certificate).some((name) => matchesPattern(name, text)));
  if (matches) return;
  const code = address ? 'IP_ADDRESS_MISMATCH' : 'HOSTNAME_MISMATCH';
  throw new CertificateError(code, explainMismatch(certificate, text, address === null && commonName), certificate);
}

/** @internal The common names, if there is no DNS name to take their place. Name constraints apply to the same list. */
export function fallbackNames(certificate: Certificate): string[] {
  const hasDnsName = certificate.decoded.subjectAltName?.some(({ type }) => type === 'dns');
  return hasDnsName ? [] : certificate.subject.values(OID_COMMON_NAME);
}

function matchesPattern(pattern: string, host: string): boolean {
  // The syntax check comes first: beyond ASCII, lower case would turn the Kelvin sign into a k.
  if (!isDnsPattern(pattern)) return false;
  const name = pattern.toLowerCase();
  if (!name.startsWith('*.')) return name === host;
  // A wildcard stands for exactly one label, and never for all of a top-level domain.
  const parent = name.slice(2);
  return parent.includes('.') && parent === host.slice(host.indexOf('.') + 1) && parent !== host;
}

function explainMismatch(certificate: Certificate, host: string, commonNameCounts: boolean): string {
  const altNames = certificate.decoded.subjectAltName ?? [];
  const names = altNames.flatMap((name) => (name.type === 'dns' || name.type === 'ip' ? [name.value] : []));
  const commonNames = fallbackNames(certificate);
  if (!commonNameCounts && commonNames.includes(host)) {
    return `the certificate has ${host} only as its common name, which does not count: it needs a subjectAltName`;
  }
  if (parseIpAddress(host) && names.includes(host)) {
    return `the certificate has ${host} as a DNS name, which does not count: it needs a subjectAltName of type IP`;
  }
  const shown = [...new Set(commonNameCounts ? [...commonNames, ...names] : names)].map(escapeText);
  if (shown.length === 0)
    return `the certificate has no DNS name or IP address, so it is not for ${host}: it needs a subjectAltName`;
  return `the certificate is for ${showList(shown)}, not ${host}: connect by a name that it has, or have it reissued`;
}
