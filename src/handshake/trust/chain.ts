/** A peer's certificates: parsing them, and holding them to one of the policy's chain checks. */

import type { AlertName } from '../../wire/alerts.ts';
import { ALERTS } from '../../wire/alerts.ts';
import { TlsError } from '../../wire/errors.ts';
import { MAX_PEER_CERTIFICATES } from '../../wire/limits/protocol.ts';
import { checkChain } from '../../x509/check-chain.ts';
import { CertificateError, type CertificateErrorCode, outcomeOf } from '../../x509/errors.ts';
import { Certificate } from '../../x509/model/certificate.ts';
import { looseCertificate } from '../../x509/model/loose.ts';
import type { VerifyChainOptions } from '../../x509/verify-options.ts';
import type { ChainCheck } from '../config/peer-policy.ts';
import type { Flow, Handshake } from '../flow/handshake.ts';

/** Any other code sends bad_certificate. */
const ALERT_FOR_CODE: Partial<Record<CertificateErrorCode, AlertName>> = {
  UNABLE_TO_GET_ISSUER_CERT: 'unknown_ca',
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: 'unknown_ca',
  DEPTH_ZERO_SELF_SIGNED_CERT: 'unknown_ca',
  SELF_SIGNED_CERT_IN_CHAIN: 'unknown_ca',
  CERT_CHAIN_TOO_LONG: 'unknown_ca',
  PATH_LENGTH_EXCEEDED: 'unknown_ca',
  INVALID_CA: 'unknown_ca',
  UNABLE_TO_GET_CRL: 'unknown_ca',
  CERT_HAS_EXPIRED: 'certificate_expired',
  CERT_REVOKED: 'certificate_revoked',
  CERT_SIGNATURE_FAILURE: 'decrypt_error',
  INVALID_PURPOSE: 'unsupported_certificate',
  UNSUPPORTED_KEY: 'unsupported_certificate',
  OCSP_VERIFY_NEEDED: 'bad_certificate_status_response',
  OCSP_VERIFY_FAILED: 'bad_certificate_status_response',
  OCSP_CERT_UNKNOWN: 'bad_certificate_status_response',
};

/** `chain` is not empty. */
export function parseChain(hs: Handshake, chain: readonly Uint8Array[]): [Certificate, ...Certificate[]] {
  if (chain.length > MAX_PEER_CERTIFICATES) {
    throw new TlsError(
      'BAD_CERTIFICATE',
      `the ${hs.peer} sent ${chain.length} certificates, over the limit of ${MAX_PEER_CERTIFICATES}`,
    );
  }
  const leaf = readingCertificate(hs, () => looseCertificate(chain[0] as Uint8Array));
  // Peers send extras, so one that we can't parse is left out, and matters only if the path then misses it.
  const pool = chain
    .slice(1)
    .map((der) => outcomeOf(() => looseCertificate(der)))
    .filter((entry) => entry instanceof Certificate);
  return [leaf, ...pool];
}

/** The path to a root; or why there is none, if the check lets that pass. */
export function* verifyPeerChain(
  hs: Handshake,
  { continueOnFailure, ...options }: ChainCheck,
  [leaf, ...pool]: readonly [Certificate, ...Certificate[]],
  ocspResponse: Uint8Array | null | undefined,
): Flow<Certificate[] | CertificateError> {
  const { provider, policy, now } = hs.settings;
  try {
    const chain: VerifyChainOptions = Object.assign(options, {
      leaf,
      intermediates: [pool, options.intermediates ?? []].flat(),
      purpose: hs.peer,
      time: new Date(now()),
      provider,
      securityLevel: policy.securityLevel,
      ocspResponse,
    });
    // A staple that is stale or says nothing counts as none, since an attacker could as well have left it out.
    return yield* checkChain(chain, { forgivesStaple: true });
  } catch (error) {
    if (!(error instanceof CertificateError)) throw error;
    if (continueOnFailure) return error;
    throw new TlsError('CERTIFICATE_VERIFY_FAILED', error.message, { alert: alertFor(error), cause: error });
  }
}

export function readingCertificate<T>(hs: Handshake, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof CertificateError)) throw error;
    throw new TlsError('BAD_CERTIFICATE', `the ${hs.peer}'s certificate can't be used: ${error.message}`, {
      alert: alertFor(error),
      cause: error,
    });
  }
}

function alertFor(error: CertificateError): number {
  return ALERTS[ALERT_FOR_CODE[error.code] ?? 'bad_certificate'];
}
