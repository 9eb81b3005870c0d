/**
 * What the strict profiles add: rules for issuers, whose breach shows a careless CA but gives nobody any power.
 * Everything that does bear on trust is in validate.ts, for all profiles.
 */

import { keyBits } from '../../crypto/keys.ts';
import { escapeText } from '../../wire/escape.ts';
import { Tag } from '../encoding/der.ts';
import type { CertificateErrorCode } from '../errors.ts';
import { OID_EC } from '../model/algorithms.ts';
import type { Certificate } from '../model/certificate.ts';
import { EXTENSIONS, type ExtensionName, KeyPurpose, type Purpose } from '../model/extensions.ts';
import { type GeneralName, showGeneralName } from '../model/general-name.ts';
import { OID_COMMON_NAME } from '../model/name.ts';
import { splitPublicKeyInfo } from '../model/public-key.ts';
import { clip, refuse } from '../model/refuse.ts';
import type { Profile } from './context.ts';
import { NAME_FORMS } from './name-forms.ts';

/** A certificate in its place in a path. */
export interface Subject {
  readonly certificate: Certificate;
  readonly isLeaf: boolean;
  readonly isAnchor: boolean;
  readonly purpose: Purpose;
}

type Condition = (subject: Subject) => boolean;
/** Gives what is wrong, as the rest of a sentence about the certificate, or else something falsy. */
type Check = (subject: Subject) => string | false | undefined;

interface ExtensionRule {
  readonly required?: Condition;
  readonly forbidden?: Condition;
  readonly critical?: Condition;
  readonly nonCritical?: Condition;
  /** OpenSSL's own codes for these two faults, where it has them. */
  readonly missingCode?: CertificateErrorCode;
  readonly notCriticalCode?: CertificateErrorCode;
}

interface Rules {
  readonly source: string;
  readonly extensions: Readonly<Partial<Record<ExtensionName, ExtensionRule>>>;
  readonly checks: readonly Check[];
}

const always: Condition = () => true;
const leaf: Condition = ({ isLeaf }) => isLeaf;
const issuer: Condition = ({ isLeaf }) => !isLeaf;
const intermediate: Condition = ({ isLeaf, isAnchor }) => !isLeaf && !isAnchor;
const root: Condition = ({ certificate, isLeaf, isAnchor }) => isAnchor && !isLeaf && certificate.isSelfIssued;
const notCa: Condition = ({ certificate }) => !certificate.isCa;
const nameless: Condition = ({ certificate }) => certificate.subject.isEmpty;

/** §4.2. */
const RFC5280: Rules = {
  source: 'RFC 5280',
  extensions: {
    authorityKeyIdentifier: {
      required: ({ certificate }) => !certificate.isSelfIssued,
      nonCritical: always,
      missingCode: 'MISSING_AUTHORITY_KEY_IDENTIFIER',
    },
    subjectKeyIdentifier: { required: issuer, nonCritical: always, missingCode: 'MISSING_SUBJECT_KEY_IDENTIFIER' },
    keyUsage: { required: intermediate, missingCode: 'CA_CERT_MISSING_KEY_USAGE' },
    subjectAltName: { required: nameless, critical: nameless },
    basicConstraints: {
      required: issuer,
      critical: issuer,
      missingCode: 'INVALID_CA',
      notCriticalCode: 'CA_BCONS_NOT_CRITICAL',
    },
    nameConstraints: { forbidden: notCa, critical: always },
    policyConstraints: { critical: always },
    inhibitAnyPolicy: { critical: always },
    authorityInfoAccess: { nonCritical: always },
  },
  checks: [
    version,
    serialNumber,
    namedCurve,
    distinguishedNames,
    uniqueIds,
    authorityKeyId,
    caBits,
    signingOnly,
    altNameSyntax,
    dnsConstraintSyntax,
  ],
};

/** The Baseline Requirements, §7.1.2. Each rule for an extension replaces the RFC's. */
const WEBPKI: Rules = {
  source: 'the Web PKI profile',
  extensions: {
    subjectAltName: { required: leaf, critical: nameless, nonCritical: (subject) => !nameless(subject) },
    nameConstraints: { forbidden: notCa },
    extendedKeyUsage: { required: leaf, forbidden: root, nonCritical: leaf },
  },
  checks: [version3, keyAlgorithm, signatureHash, rootKeyId, subscriber, commonName, wildcards],
};

export function checkProfile(profile: Exclude<Profile, 'default'>, subject: Subject): void {
  const { certificate } = subject;
  const { blemish } = certificate.faults;
  if (blemish) refuse('INVALID_EXTENSION', certificate, `has ${blemish}`);
  const applicable = profile === 'webpki' ? [RFC5280, WEBPKI] : [RFC5280];
  for (const name of Object.keys(EXTENSIONS) as ExtensionName[]) {
    const rules = applicable.findLast(({ extensions }) => name in extensions);
    if (rules) checkExtension(name, rules, subject);
  }
  for (const { source, checks } of applicable) {
    for (const check of checks) {
      const fault = check(subject);
      if (fault) refuse('PROFILE_VIOLATION', certificate, `${fault}, ${against(source)}`);
    }
  }
}

const against = (source: string): string =>
  `against ${source}; the default profile, without VERIFY_X509_STRICT, does not ask this`;

function checkExtension(name: ExtensionName, { source, extensions }: Rules, subject: Subject): void {
  const rule = extensions[name] as ExtensionRule;
  const extension = subject.certificate.rawExtensions.find(({ oid }) => oid === EXTENSIONS[name].oid);
  const fail = (fault: string, code: CertificateErrorCode = 'PROFILE_VIOLATION'): never =>
    refuse(code, subject.certificate, `${fault} ${name} extension, ${against(source)}`);
  if (!extension) {
    if (rule.required?.(subject)) fail('has no', rule.missingCode);
    return;
  }
  if (rule.forbidden?.(subject)) fail('has the');
  if (extension.critical && rule.nonCritical?.(subject)) fail('has a critical');
  if (!extension.critical && rule.critical?.(subject)) fail('has a non-critical', rule.notCriticalCode);
}

// RFC 5280

/** §4.1.2.1. */
function version({ certificate: { version, rawExtensions } }: Subject): string | false {
  if (version > 3) return `is of version ${version}`;
  return version < 3 && rawExtensions.length > 0 && `has extensions in version ${version}`;
}

/** §4.1.2.7, by way of RFC 5480 §2.1.1. */
function namedCurve({ certificate }: Subject): string | false {
  const { oid, parameters } = splitPublicKeyInfo(certificate.fields.publicKeyInfo).algorithm;
  return oid === OID_EC && parameters?.[0] !== Tag.oid && 'has a key that spells out its curve';
}

/** §4.1.2.2. Several public roots have the serial number zero, and a root's is never used. */
function serialNumber({ certificate, isLeaf, isAnchor }: Subject): string | false {
  const bad = /^(?:-|00$)/.test(certificate.serialNumber) || certificate.fields.serial.length > 20;
  return bad && (isLeaf || !isAnchor) && 'has a serial number that is not positive, or is longer than 20 bytes';
}

/** §4.1.2.4 and §4.1.2.6. */
function distinguishedNames({ certificate }: Subject): string | false {
  if (certificate.issuer.isEmpty) return 'has an empty issuer';
  return certificate.isCa && certificate.subject.isEmpty && 'is a CA with an empty subject';
}

/** §4.1.2.8. */
function uniqueIds({ certificate }: Subject): string | false {
  return certificate.fields.hasUniqueIds && 'has a unique identifier field';
}

/** §4.2.1.1. */
function authorityKeyId({ certificate }: Subject): string | false {
  const bad = !certificate.isSelfIssued && certificate.authorityKeyId === null;
  return bad && 'has an authorityKeyIdentifier with no key identifier';
}

/** §4.2.1.3 and §4.2.1.9. */
function caBits({ certificate }: Subject): string | false {
  const { isCa, pathLength, decoded } = certificate;
  if (decoded.keyUsage?.length === 0) return 'has an empty key usage';
  const signsCertificates = decoded.keyUsage?.includes('keyCertSign');
  if (signsCertificates && !isCa) return 'has the key usage keyCertSign but is not a CA';
  return pathLength !== null && (!isCa || signsCertificates === false) && 'has a path length but may not issue';
}

/** RFC 9881 §5. */
function signingOnly({ certificate }: Subject): string | false | undefined {
  const encrypts = certificate.decoded.keyUsage?.some((usage) => /ncipher|ecipher|Agreement/.test(usage));
  return (
    encrypts && certificate.anyPublicKey.type.startsWith('ml-dsa') && 'has an ML-DSA key that is not only for signing'
  );
}

/** §4.2.1.6. */
function altNameSyntax({ certificate }: Subject): string | undefined {
  const bad = certificate.decoded.subjectAltName?.find((name) => !isWellFormed(name));
  return bad && `has the malformed name ${clip(showGeneralName(bad))}`;
}

function isWellFormed(name: GeneralName): boolean {
  if (name.type === 'uri') return /^[a-z][a-z\d+.-]*:[!-~]+$/i.test(name.value);
  if (name.type === 'dns' && /_|(?:^|\.)-|-(?:\.|$)/.test(name.value)) return false;
  return NAME_FORMS[name.type]?.name(name) !== null;
}

/** §4.2.1.10. */
function dnsConstraintSyntax({ certificate }: Subject): string | false {
  const { permitted = [], excluded = [] } = certificate.decoded.nameConstraints ?? {};
  const bad = [...permitted, ...excluded].some(({ base }) => base.type === 'dns' && base.value.startsWith('.'));
  return bad && 'has a DNS name constraint that starts with a dot';
}

// The Baseline Requirements

/** §7.1.1. */
function version3({ certificate }: Subject): string | false {
  return certificate.version !== 3 && `is of version ${certificate.version}`;
}

/** §6.1.5 and §7.1.3.1. */
function keyAlgorithm({ certificate: { anyPublicKey: publicKey } }: Subject): string | false {
  const bits = keyBits(publicKey);
  const allowed = publicKey.type === 'rsa' ? !publicKey.pss && bits >= 2048 && bits % 8 === 0 : publicKey.type === 'ec';
  return !allowed && 'has a key that is neither on a NIST curve nor plain RSA of 2048 bits or more, in whole bytes';
}

/** §7.1.3.2. */
function signatureHash({ certificate, isAnchor }: Subject): string | false {
  const { algorithm } = certificate.fields.signed;
  const allowed = algorithm && 'hash' in algorithm && ['sha256', 'sha384', 'sha512'].includes(algorithm.hash);
  return !allowed && !isAnchor && 'is not signed with SHA-256, SHA-384 or SHA-512';
}

/** §7.1.2.1.3. */
function rootKeyId(subject: Subject): string | false {
  const { authorityKeyIdentifier: id, subjectKeyIdentifier } = subject.certificate.decoded;
  const bad = root(subject) && id !== undefined && (id.keyId !== subjectKeyIdentifier || id.namesCertificate);
  return bad && 'is a root whose authorityKeyIdentifier is not just its own key identifier';
}

/** §7.1.2.7.8 and §7.1.2.7.10. */
function subscriber({ certificate, isLeaf }: Subject): string | false | undefined {
  if (!isLeaf) return false;
  if (certificate.isCa) return 'is a CA in the place of the leaf';
  return certificate.decoded.extendedKeyUsage?.includes(KeyPurpose.any) && 'has anyExtendedKeyUsage';
}

/** §7.1.4.3: a server's common name is a copy, character for character, of one of its other names. */
function commonName({ certificate, isLeaf, purpose }: Subject): string | false {
  if (!isLeaf || purpose === 'client') return false;
  const [name, ...others] = certificate.subject.values(OID_COMMON_NAME);
  if (others.length > 0) return 'has several common names';
  const copies = ({ type, value }: GeneralName): boolean => (type === 'dns' || type === 'ip') && value === name;
  const bad = name !== undefined && !certificate.decoded.subjectAltName?.some(copies);
  return bad && `has the common name ${clip(escapeText(name))}, which is not among its subjectAltNames`;
}

/** §3.2.2.6, as far as it can be checked without the Public Suffix List. */
function wildcards({ certificate }: Subject): string | false | undefined {
  const bad = certificate.decoded.subjectAltName?.some((name) => name.type === 'dns' && /^\*\.[^.]*$/.test(name.value));
  return bad && 'has a wildcard for a whole top-level domain';
}
