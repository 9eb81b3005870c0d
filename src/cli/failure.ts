/** Every way in which the command fails: a message, an exit code, and the flag that would cure it. */
import { alertName, CertificateError, TlsError, type TlsErrorReason } from '../engine/index.ts';
import { SettingError } from '../openssl/errors.ts';
import { opensslReason } from '../openssl/reasons.ts';
import { StartTlsError } from '../starttls/index.ts';
import { DialError } from '../tcp/errors.ts';
import type { AlertName } from '../wire/alerts.ts';
import { escapeText } from '../wire/escape.ts';
import { FileError, type FileErrorCode } from '../x509/encoding/file-errors.ts';
import type { CertificateErrorCode } from '../x509/errors.ts';

export const EXIT = { ok: 0, untrusted: 1, usage: 2, file: 3, network: 4, protocol: 5, internal: 70 } as const;

/** Its message and hint are safe to print. */
export class Failure extends Error {
  readonly exitCode: number;
  readonly code: string;
  readonly hint: string | null;
  /** Whether it has been printed already. */
  reported = false;

  constructor(exitCode: number, code: string, message: string, hint?: string) {
    super(escapeText(message));
    this.exitCode = exitCode;
    this.code = code;
    this.hint = hint ? escapeText(hint) : null;
  }

  /** For `--json`. The caller prints it, so nobody else does. */
  report(): { ok: false; error: { code: string; message: string; hint: string | null } } {
    this.reported = true;
    return { ok: false, error: { code: this.code, message: this.message, hint: this.hint } };
  }
}

export const usageError = (message: string, hint?: string): Failure => new Failure(EXIT.usage, 'USAGE', message, hint);

export type Cures = Partial<Record<CertificateErrorCode | TlsErrorReason | AlertName | FileErrorCode, string>> &
  Readonly<Record<string, string | undefined>>;

/** The cures for a chain that fails, given the flag that names the roots. */
export function trustCures(rootsFlag: string): Cures {
  const trustIssuer = `if you trust its issuer, give that certificate with ${rootsFlag} FILE`;
  const weak = 'a lower --security-level accepts weaker keys and hashes';
  return {
    UNABLE_TO_GET_ISSUER_CERT: trustIssuer,
    UNABLE_TO_GET_ISSUER_CERT_LOCALLY: trustIssuer,
    SELF_SIGNED_CERT_IN_CHAIN: `if you trust that root, give it with ${rootsFlag} FILE`,
    DEPTH_ZERO_SELF_SIGNED_CERT: `if you trust it, give it with ${rootsFlag} FILE`,
    EE_KEY_TOO_SMALL: weak,
    CA_KEY_TOO_SMALL: weak,
    CA_MD_TOO_WEAK: weak,
    UNABLE_TO_GET_CRL: 'each certificate below the root needs a --crl FILE from its issuer',
  };
}

const FILE_CURES: Cures = {
  PASSWORD_REQUIRED: 'give the password with --password-file FILE',
  WRONG_PASSWORD: 'the password is the first line of --password-file',
};

const NETWORK_FAULTS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the peer reset the connection',
  EPIPE: 'the peer has closed the connection',
  ENOTFOUND: 'the host name is unknown',
  EAI_AGAIN: "the host name can't be looked up",
  EHOSTUNREACH: "the host can't be reached",
  ENETUNREACH: "the network can't be reached",
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: "the address is not one of this machine's",
  EACCES: 'permission is denied',
};

export function explain(error: unknown, cures: Cures = {}): Failure {
  if (error instanceof Failure) return error;
  if (error instanceof CertificateError)
    return new Failure(EXIT.untrusted, error.code, error.message, cures[error.code]);
  if (error instanceof FileError) {
    return new Failure(EXIT.file, error.code, error.message, cures[error.code] ?? FILE_CURES[error.code]);
  }
  if (error instanceof SettingError) return usageError(error.message);
  if (error instanceof StartTlsError) return new Failure(EXIT.protocol, error.reason, error.message);
  if (error instanceof DialError) return new Failure(EXIT.network, error.code, error.message);
  if (error instanceof TlsError) {
    if (error.cause instanceof CertificateError || error.cause instanceof Failure) return explain(error.cause, cures);
    const kind = error.reason === 'PEER_ALERT' ? alertName(error.alert ?? 0) : error.reason;
    return new Failure(EXIT.protocol, opensslReason(error), error.message, cures[kind]);
  }
  const { code, message = String(error) } = (error ?? {}) as Partial<NodeJS.ErrnoException>;
  if (code && /^E(?!RR_)/.test(code))
    return new Failure(EXIT.network, code, NETWORK_FAULTS[code] ?? message, cures[code]);
  return new Failure(EXIT.internal, 'INTERNAL_ERROR', message, 'this is a bug in puretls; please report it');
}

/** The same failure, with `subject` (a flag, a file, an address) before its message. */
export function about(subject: string, failure: Failure): Failure {
  const message = failure.message.includes(`'${subject}'`) ? failure.message : `${subject}: ${failure.message}`;
  return new Failure(failure.exitCode, failure.code, message, failure.hint ?? undefined);
}

/** Runs a step whose arguments came from the command line, so that the library's `TypeError` is the user's slip. */
export function withArguments<T>(step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw error instanceof TypeError ? usageError(error.message.replace(/^[a-z]+[A-Z]\w+: /, '')) : error;
  }
}
