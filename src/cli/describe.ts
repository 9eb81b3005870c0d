/** Certificates and connections as plain data, which is what `--json` prints, and that data as lines for people. */
import { type Certificate, CertificateError, type ConnectionInfo, noble } from '../engine/index.ts';
import { objectName } from '../openssl/names.ts';
import { toHex } from '../wire/bytes.ts';
import { escapeText } from '../wire/escape.ts';
import { outcomeOf } from '../x509/errors.ts';
import type { GeneralName } from '../x509/model/general-name.ts';
import { describeName, describePublicKey, describePureAlgorithm, describeTime } from './cert-terms.ts';
import { columns, type Output } from './terminal.ts';

export interface CertificateReport {
  readonly subject: string;
  readonly issuer: string;
  readonly names: string[];
  readonly notBefore: string;
  readonly notAfter: string;
  readonly key: string;
  readonly signature: string;
  readonly serialNumber: string;
  readonly isCa: boolean;
  readonly pathLength: number | null;
  readonly keyUsage: string[] | null;
  readonly extendedKeyUsage: string[] | null;
  readonly policies: readonly string[];
  readonly ocsp: string[];
  readonly caIssuers: string[];
  readonly crls: string[];
  readonly mustStaple: boolean;
  /** What is wrong with its extensions, which then read as absent. */
  readonly defect: string | null;
  readonly sha256: string;
  /** The SHA-256 of its public key, in base64, as RFC 7469 and curl spell a pin. */
  readonly pin: string;
  readonly pem: string;
}

export interface ConnectionReport {
  readonly version: string;
  readonly cipher: string;
  readonly group: string | null;
  readonly signature: string | null;
  readonly serverName: string | null;
  readonly alpn: string | null;
  readonly ech: ConnectionInfo['ech'];
  readonly resumed: boolean;
  readonly ocspStapled: boolean;
  readonly verified: boolean;
  readonly verificationError: { code: string; message: string } | null;
  /** As the peer sent them. */
  readonly certificates: CertificateReport[];
  readonly root: string | null;
}

const DAY = 86_400_000;

const nameOfOid = (oid: string): string => objectName(oid)?.short ?? oid;
const textOf = ({ value }: GeneralName): string => String(value ?? '?');

export function describeCertificate(certificate: Certificate): CertificateReport {
  const locations = (method: string): string[] =>
    certificate.authorityInfoAccess
      .filter((access) => access.method === method)
      .map((access) => textOf(access.location));
  return {
    subject: String(certificate.subject),
    issuer: String(certificate.issuer),
    names: certificate.subjectAltNames.map(describeName),
    notBefore: describeTime(certificate.notBefore),
    notAfter: describeTime(certificate.notAfter),
    key: describeKey(certificate),
    signature: describeSignature(certificate),
    serialNumber: certificate.serialNumber,
    isCa: certificate.isCa,
    pathLength: certificate.pathLength,
    keyUsage: certificate.keyUsage && [...certificate.keyUsage],
    extendedKeyUsage: certificate.extendedKeyUsage?.map(nameOfOid) ?? null,
    policies: certificate.policies,
    ocsp: locations('ocsp'),
    caIssuers: locations('caIssuers'),
    crls: certificate.crlDistributionPoints.flatMap((point) => point.fullName?.map(textOf) ?? []),
    mustStaple: certificate.mustStaple,
    defect: certificate.flaw ?? certificate.defect ?? null,
    sha256: toHex(noble.hash('sha256', certificate.der)),
    pin: Buffer.from(noble.hash('sha256', certificate.publicKeyInfo)).toString('base64'),
    pem: certificate.toPem(),
  };
}

function describeKey(certificate: Certificate): string {
  const key = outcomeOf(() => certificate.anyPublicKey);
  return key instanceof CertificateError ? `unusable: ${key.message}` : describePublicKey(key);
}

function describeSignature({ anySignatureAlgorithm: algorithm, signatureAlgorithmOid }: Certificate): string {
  if (!algorithm) return signatureAlgorithmOid;
  if (!('hash' in algorithm)) return describePureAlgorithm(algorithm.type);
  return `${algorithm.type} with ${algorithm.hash.replace(/^sha(?!3-)/, 'sha-')}`.replace(/\b(?!with)\w+/g, (word) =>
    word.toUpperCase(),
  );
}

export function connectionReport(info: ConnectionInfo): ConnectionReport {
  const { verificationError: error, verifiedChain } = info;
  return {
    version: info.version.name,
    cipher: info.cipherSuite.name,
    group: info.group?.name ?? (info.dhBits ? `DH ${info.dhBits}` : null),
    signature: info.peerSignatureScheme?.name ?? null,
    serverName: info.serverName,
    alpn: info.alpn,
    ech: info.ech,
    resumed: info.resumed,
    ocspStapled: info.ocspResponse !== null,
    verified: verifiedChain !== null,
    verificationError: error && { code: error.code, message: error.message },
    certificates: info.peerChain.map(describeCertificate),
    root: verifiedChain && String(verifiedChain.at(-1)?.subject),
  };
}

function validity({ notBefore, notAfter }: CertificateReport): string {
  const span = (milliseconds: number): string => {
    const days = Math.floor(milliseconds / DAY);
    return days === 0 ? 'under a day' : `${days} day${days === 1 ? '' : 's'}`;
  };
  const [age, left] = [Date.now() - Date.parse(notBefore), Date.parse(notAfter) - Date.now()];
  if (Number.isNaN(age + left)) return `${notBefore} to ${notAfter}`;
  const state = age < 0 ? 'NOT YET VALID' : left < 0 ? `EXPIRED ${span(-left)} ago` : `${span(left)} left`;
  return `${notBefore} to ${notAfter} (${state})`;
}

/** All that is worth knowing of one certificate. */
export function certificateLines(report: CertificateReport, output: Output): string[] {
  const limit = report.pathLength === null ? '' : `, with a path length of ${report.pathLength}`;
  const rows = columns(
    [
      ['Issuer', report.issuer === report.subject ? 'itself' : report.issuer],
      ['Names', report.names.join(', ')],
      ['Valid', validity(report)],
      ['Key', report.key],
      ['Signature', report.signature],
      ['Authority', report.isCa ? `yes${limit}` : 'no'],
      ['Key usage', report.keyUsage?.join(', ') ?? ''],
      ['Purposes', report.extendedKeyUsage?.join(', ') ?? ''],
      ['Policies', report.policies.join(', ')],
      ['OCSP', [...report.ocsp, ...(report.mustStaple ? ['must be stapled'] : [])].join(', ')],
      ['CA issuers', report.caIssuers.join(', ')],
      ['CRLs', report.crls.join(', ')],
      ['MALFORMED', report.defect ?? ''],
      ['Serial', report.serialNumber],
      ['SHA-256', report.sha256],
      ['Key pin', report.pin],
    ],
    2,
  );
  return [heading(report, output), ...rows];
}

/** A few lines for each certificate, numbered from the leaf. */
export function chainLines(chain: readonly CertificateReport[], output: Output): string[] {
  return chain.flatMap((report, depth) => [
    `${String(depth).padStart(2)} ${heading(report, output)}`,
    ...columns(
      [
        ['Names', report.names.join(', ')],
        ['Issuer', report.issuer === report.subject ? 'itself' : report.issuer],
        ['Valid', validity(report)],
        ['Key', report.key],
      ],
      3,
    ),
  ]);
}

function heading({ subject }: CertificateReport, output: Output): string {
  return output.paint('bold', escapeText(subject) || '(no subject)');
}

export function connectionLines(report: ConnectionReport): string[] {
  return columns(
    [
      ['Protocol', report.version + (report.resumed ? ', resumed' : '')],
      ['Cipher', report.cipher],
      ['Group', report.group ?? ''],
      ['Signature', report.signature ?? ''],
      ['SNI', report.serverName ?? ''],
      ['ECH', report.ech ?? ''],
      ['ALPN', report.alpn ?? ''],
      ['OCSP', report.ocspStapled ? 'stapled' : ''],
      ['Root', report.root ?? ''],
    ],
    3,
  );
}
