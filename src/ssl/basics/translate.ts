/** The errors of the lower layers as `SSLError`s. Those name the cause; only this layer knows the option that cures it. */
import { SettingError } from '../../openssl/errors.ts';
import { opensslReason } from '../../openssl/reasons.ts';
import { verifyCode } from '../../openssl/verify-codes.ts';
import { SocketError } from '../../socket/errors.ts';
import { TlsError } from '../../wire/errors.ts';
import { escapeText } from '../../wire/escape.ts';
import { FileError, type FileErrorCode } from '../../x509/encoding/file-errors.ts';
import { CertificateError, type CertificateErrorCode } from '../../x509/errors.ts';
import { SSLCertVerificationError, SSLEOFError, SSLError, SSLSyscallError } from './errors.ts';

const OLD_VERSION = 'an old peer needs a lower minimum_version, or its own PROTOCOL_* as ssl_version';
const MORE_SUITES =
  'set_ciphers() turns on CBC, DHE, RSA and AES-CCM suites, and an old peer needs a lower minimum_version';
const MORE_GROUPS = 'set_groups() turns on X448, ffdhe and brainpool groups, and further post-quantum ones';
const UNKNOWN_ROOT = 'load_verify_locations() adds roots';
const HUNG_UP =
  'if it is a server, check the port, whether it needs starttls, and server_hostname; its own log may say more';
const WEAK = 'a lower security_level accepts it';

/** By OpenSSL's reason. */
const CURES: Readonly<Record<string, string>> = {
  UNSUPPORTED_PROTOCOL: OLD_VERSION,
  TLSV1_ALERT_PROTOCOL_VERSION: OLD_VERSION,
  NO_PROTOCOLS_AVAILABLE: 'see minimum_version (TLS 1.2 unless lowered), maximum_version, options and security_level',
  NO_CIPHERS_AVAILABLE: 'see set_ciphers() and security_level',
  NO_SHARED_CIPHER: MORE_SUITES,
  TLSV1_ALERT_INSUFFICIENT_SECURITY: `${MORE_SUITES}; ${MORE_GROUPS}`,
  WRONG_CURVE: MORE_GROUPS,
  SSLV3_ALERT_HANDSHAKE_FAILURE: `load_cert_chain() gives it ours; ${MORE_SUITES}; ${MORE_GROUPS}`,
  NO_SHARED_GROUPS: MORE_GROUPS,
  NO_SHARED_SIGNATURE_ALGORITHMS: 'load_cert_chain() can add another type of key, and security_level 0 allows SHA-1',
  DH_KEY_TOO_SMALL: WEAK,
  NO_RENEGOTIATION: "a client allows it if its context's allow_renegotiation is set",
  UNSAFE_LEGACY_RENEGOTIATION_DISABLED: "OP_LEGACY_SERVER_CONNECT in the context's options connects anyway",
  PEER_DID_NOT_RETURN_A_CERTIFICATE: 'CERT_OPTIONAL admits clients without one',
  TLSV13_ALERT_CERTIFICATE_REQUIRED: 'give ours to load_cert_chain() or certfile',
  TLSV1_ALERT_UNKNOWN_CA: 'it does not trust the issuer of our certificate, or our chain lacks an intermediate',
  TLSV1_ALERT_INAPPROPRIATE_FALLBACK: 'send_fallback_scsv is set, and the server has a higher version',
  TLSV1_UNRECOGNIZED_NAME: 'check server_hostname',
};

/** Where the certificate's own message names no cure, or not this face's option for it. */
const CERTIFICATE_CURES: Partial<Record<CertificateErrorCode, string>> = {
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: UNKNOWN_ROOT,
  SELF_SIGNED_CERT_IN_CHAIN: UNKNOWN_ROOT,
  DEPTH_ZERO_SELF_SIGNED_CERT: UNKNOWN_ROOT,
  UNABLE_TO_GET_ISSUER_CERT: 'VERIFY_X509_PARTIAL_CHAIN in verify_flags allows them',
  HOSTNAME_MISMATCH: 'server_hostname sets the name to expect',
  IP_ADDRESS_MISMATCH: 'server_hostname sets the name to expect',
  UNABLE_TO_GET_CRL: 'verify_flags asks for one, which load_verify_locations() loads',
  EE_KEY_TOO_SMALL: WEAK,
  CA_KEY_TOO_SMALL: WEAK,
  CA_MD_TOO_WEAK: WEAK,
};

/** The library and reason that OpenSSL reports for the same file. */
const FILE_REASONS: Readonly<Record<Exclude<FileErrorCode, 'UNREADABLE'>, readonly [string, string]>> = {
  BAD_PEM: ['PEM', 'BAD_BASE64_DECODE'],
  MALFORMED: ['SSL', 'ASN1_LIB'],
  NO_CERTIFICATE: ['X509', 'NO_CERTIFICATE_OR_CRL_FOUND'],
  NO_PRIVATE_KEY: ['PEM', 'NO_START_LINE'],
  KEY_MISMATCH: ['X509', 'KEY_VALUES_MISMATCH'],
  INVALID_KEY: ['SSL', 'ASN1_LIB'],
  UNSUPPORTED_KEY: ['SSL', 'UNKNOWN_CERTIFICATE_TYPE'],
  UNSUPPORTED_ENCRYPTION: ['PEM', 'UNSUPPORTED_ENCRYPTION'],
  PASSWORD_REQUIRED: ['PEM', 'BAD_PASSWORD_READ'],
  WRONG_PASSWORD: ['PEM', 'BAD_DECRYPT'],
  LIMIT_EXCEEDED: ['SSL', 'ASN1_LIB'],
  NO_DEFAULT_ROOTS: ['X509', 'LOADING_DEFAULTS'],
};

const FILE_CURES: Partial<Record<FileErrorCode, string>> = {
  NO_PRIVATE_KEY: "load_cert_chain() takes the certificate's file first, and then the key's",
  PASSWORD_REQUIRED: 'pass it as the password argument',
};

/** What CPython says, where that is not the reason in lower case. */
const WORDS: Readonly<Record<string, string>> = {
  NO_CIPHER_MATCH: 'No cipher can be selected',
  INVALID_COMMAND: 'No cipher can be selected',
  ASN1_LIB: 'PEM lib',
  BAD_BASE64_DECODE: 'PEM lib',
  NO_CERTIFICATE_OR_CRL_FOUND: 'no certificate or crl found (PEM lib)',
  NO_START_LINE: 'no start line (PEM lib)',
};

/** X509_V_ERR_APPLICATION_VERIFICATION. */
const REFUSED_BY_CALLBACK = { verify_code: 50, verify_message: 'application verification failure' };

/** The `SSLError` for an error of ours. Any other, such as a caller's `TypeError`, comes back as it is. */
export function translateError(error: unknown): unknown {
  if (error instanceof TlsError) return fromTls(error);
  if (error instanceof FileError) return fromFile(error);
  if (error instanceof CertificateError) return new SSLError(error.message, { reason: 'ASN1_LIB', cause: error });
  if (error instanceof SettingError) {
    const { reason, message } = error;
    const library = reason === 'NO_START_LINE' ? 'PEM' : 'SSL';
    return new SSLError(explain(reason, message), { library, reason, cause: error });
  }
  return error;
}

export function translating<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw translateError(error);
  }
}

/** The same for a socket's failure, where an error that is none of ours is the transport's. */
export function translateSocketError(error: Error): unknown {
  if (error instanceof TlsError) return fromTls(error);
  const ours = error instanceof SocketError && (error.code === 'ETIMEDOUT' || error.code === 'EBADF');
  if (ours || error instanceof SSLError || error instanceof TypeError) return error;
  return new SSLSyscallError(`the transport failed: ${error.message}`, { cause: error });
}

function withCure(message: string, cure: string | undefined): string {
  return cure ? `${message}; ${cure}` : message;
}

/** OpenSSL's words come first, because programs match on them. */
function explain(reason: string, message: string): string {
  const words = WORDS[reason] ?? reason.toLowerCase().replaceAll('_', ' ');
  return withCure(message.startsWith(words) ? message : `${words}: ${message}`, CURES[reason]);
}

function fromTls(error: TlsError): SSLError {
  const { alert, message, cause } = error;
  if (error.reason === 'CERTIFICATE_VERIFY_FAILED' && cause instanceof CertificateError) {
    const { code: verify_code, message: verify_message } = verifyCode(cause);
    const why = withCure(`${verify_message}: ${cause.message}`, CERTIFICATE_CURES[cause.code]);
    return new SSLCertVerificationError(`certificate verify failed: ${why}`, {
      alert,
      cause,
      verify_code,
      verify_message,
    });
  }
  if (error.reason === 'PEER_REJECTED') {
    const why = cause instanceof Error ? `threw ${escapeText(cause.message)}` : 'did not return true';
    const options = { alert, cause, ...REFUSED_BY_CALLBACK };
    return new SSLCertVerificationError(`certificate verify failed: verify_callback ${why}`, options);
  }
  if (error.reason === 'UNEXPECTED_EOF_WHILE_READING')
    return new SSLEOFError(withCure(message, HUNG_UP), { cause: error });
  const reason = opensslReason(error);
  const translated = new SSLError(explain(reason, message), { reason, alert, cause: cause ?? error });
  if (error.retryConfigs !== undefined) translated.retryConfigs = error.retryConfigs;
  return translated;
}

function fromFile(error: FileError): SSLError {
  if (error.code === 'UNREADABLE') return new SSLSyscallError(error.message, { cause: error.cause });
  const [library, reason] = FILE_REASONS[error.code];
  return new SSLError(withCure(explain(reason, error.message), FILE_CURES[error.code]), {
    library,
    reason,
    cause: error,
  });
}
