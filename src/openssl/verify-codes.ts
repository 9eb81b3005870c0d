/** OpenSSL's `X509_V_ERR_*` numbers and words for our certificate errors. */
import type { CertificateError } from '../x509/errors.ts';

export interface VerifyCode {
  code: number;
  /** Without the `X509_V_ERR_` prefix. */
  name: string;
  message: string;
}

const VERIFY_ERRORS = {
  UNSPECIFIED: [1, 'unspecified certificate verification error'],
  UNABLE_TO_GET_ISSUER_CERT: [2, 'unable to get issuer certificate'],
  UNABLE_TO_GET_CRL: [3, 'unable to get certificate CRL'],
  UNABLE_TO_DECODE_ISSUER_PUBLIC_KEY: [6, 'unable to decode issuer public key'],
  CERT_SIGNATURE_FAILURE: [7, 'certificate signature failure'],
  CRL_SIGNATURE_FAILURE: [8, 'CRL signature failure'],
  CERT_NOT_YET_VALID: [9, 'certificate is not yet valid'],
  CERT_HAS_EXPIRED: [10, 'certificate has expired'],
  CRL_NOT_YET_VALID: [11, 'CRL is not yet valid'],
  CRL_HAS_EXPIRED: [12, 'CRL has expired'],
  DEPTH_ZERO_SELF_SIGNED_CERT: [18, 'self-signed certificate'],
  SELF_SIGNED_CERT_IN_CHAIN: [19, 'self-signed certificate in certificate chain'],
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: [20, 'unable to get local issuer certificate'],
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: [21, 'unable to verify the first certificate'],
  CERT_CHAIN_TOO_LONG: [22, 'certificate chain too long'],
  CERT_REVOKED: [23, 'certificate revoked'],
  PATH_LENGTH_EXCEEDED: [25, 'path length constraint exceeded'],
  INVALID_PURPOSE: [26, 'unsuitable certificate purpose'],
  CERT_UNTRUSTED: [27, 'certificate not trusted'],
  CERT_REJECTED: [28, 'certificate rejected'],
  UNABLE_TO_GET_CRL_ISSUER: [33, 'unable to get CRL issuer certificate'],
  UNHANDLED_CRITICAL_EXTENSION: [34, 'unhandled critical extension'],
  KEYUSAGE_NO_CRL_SIGN: [35, 'key usage does not include CRL signing'],
  UNHANDLED_CRITICAL_CRL_EXTENSION: [36, 'unhandled critical CRL extension'],
  INVALID_EXTENSION: [41, 'invalid or inconsistent certificate extension'],
  INVALID_POLICY_EXTENSION: [42, 'invalid or inconsistent certificate policy extension'],
  NO_EXPLICIT_POLICY: [43, 'no explicit policy'],
  DIFFERENT_CRL_SCOPE: [44, 'different CRL scope'],
  PERMITTED_VIOLATION: [47, 'permitted subtree violation'],
  EXCLUDED_VIOLATION: [48, 'excluded subtree violation'],
  SUBTREE_MINMAX: [49, 'name constraints minimum and maximum not supported'],
  UNSUPPORTED_CONSTRAINT_TYPE: [51, 'unsupported name constraint type'],
  UNSUPPORTED_CONSTRAINT_SYNTAX: [52, 'unsupported or invalid name constraint syntax'],
  UNSUPPORTED_NAME_SYNTAX: [53, 'unsupported or invalid name syntax'],
  CRL_PATH_VALIDATION_ERROR: [54, 'CRL path validation error'],
  HOSTNAME_MISMATCH: [62, 'hostname mismatch'],
  IP_ADDRESS_MISMATCH: [64, 'IP address mismatch'],
  EE_KEY_TOO_SMALL: [66, 'EE certificate key too weak'],
  CA_KEY_TOO_SMALL: [67, 'CA certificate key too weak'],
  CA_MD_TOO_WEAK: [68, 'CA signature digest algorithm too weak'],
  OCSP_VERIFY_NEEDED: [73, 'OCSP verification needed'],
  OCSP_VERIFY_FAILED: [74, 'OCSP verification failed'],
  OCSP_CERT_UNKNOWN: [75, 'OCSP unknown cert'],
  INVALID_CA: [79, 'invalid CA certificate'],
  MISSING_AUTHORITY_KEY_IDENTIFIER: [85, 'Missing Authority Key Identifier'],
  MISSING_SUBJECT_KEY_IDENTIFIER: [86, 'Missing Subject Key Identifier'],
  CA_BCONS_NOT_CRITICAL: [89, 'Basic Constraints of CA cert not marked critical'],
  CA_CERT_MISSING_KEY_USAGE: [92, 'CA cert does not include key usage extension'],
} as const;

/** An error that OpenSSL has no name for is `UNSPECIFIED`. */
export function verifyCode(error: CertificateError): VerifyCode {
  const known = error.code === 'UNSUPPORTED_KEY' ? 'UNABLE_TO_DECODE_ISSUER_PUBLIC_KEY' : error.code;
  return verifyCodeNamed(known in VERIFY_ERRORS ? (known as keyof typeof VERIFY_ERRORS) : 'UNSPECIFIED');
}

export function verifyCodeNamed(name: keyof typeof VERIFY_ERRORS): VerifyCode {
  const [code, message] = VERIFY_ERRORS[name];
  return { code, name, message };
}
