/** Certificate, CertificateVerify and CertificateRequest: RFC 8446 §4.3.2 and §4.4, in the handshake or after it. */

import type { HashName } from '../../crypto/provider.ts';
import { VERSION } from '../../record/protection.ts';
import { concat, equal } from '../../wire/bytes.ts';
import { TlsError } from '../../wire/errors.ts';
import { utf8 } from '../../wire/text.ts';
import { entriesOf } from '../config/credential.ts';
import type { ServerSettings } from '../config/settings.ts';
import { decompressibleIds } from '../config/settings.ts';
import type { ClientHandshake, Flow, Handshake } from '../flow/handshake.ts';
import { checkResponse, required } from '../messages/extensions.ts';
import { CertificateVerify } from '../messages/message.ts';
import { type CertificateRequest, Tls13Certificate } from '../messages/tls13.ts';
import { ofAgreedType, showsRawKey } from '../negotiation/certificate-types.ts';
import type { Role } from '../parameters/environment.ts';
import type { SignatureScheme } from '../parameters/signature-schemes.ts';
import type { PeerIdentity } from '../results/info.ts';
import type { Answered } from '../trust/credentials.ts';
import {
  answered,
  authoritiesToName,
  chooseSigning,
  clientCredentials,
  type Signing,
  signWith,
} from '../trust/credentials.ts';
import type { PeerVerdict } from '../trust/judge.ts';
import { judgePeer } from '../trust/judge.ts';
import { checkProof } from '../trust/proof.ts';
import { expectCertificate, prepareCertificate } from './compression.ts';

export interface Authenticated extends PeerIdentity {
  readonly peerSignatureScheme: SignatureScheme | null;
}

/** §4.4.3. It covers the transcript as it stands. */
function contentToSign(hs: Handshake, hash: HashName, signer: Role): Uint8Array {
  return concat(
    utf8(`${' '.repeat(64)}TLS 1.3, ${signer} CertificateVerify\0`),
    hs.transcript.hash(hs.settings.provider, hash),
  );
}

/** Sends our chain and proves that it is ours. */
export function* presentChain(
  hs: Handshake,
  hash: HashName,
  signing: Signing,
  request: { context: Uint8Array; extensions: { compress_certificate?: readonly number[] } },
  leafExtensions: Tls13Certificate['entries'][number]['extensions'] = {},
): Flow<void> {
  const { context, extensions } = request;
  const entries = entriesOf(signing.credential).map((der, i) => ({ der, extensions: i === 0 ? leafExtensions : {} }));
  // It is held back while a signer takes its time, since nothing may come between the two (§4.6.2).
  const certificate = yield* prepareCertificate(hs, { context, entries }, extensions.compress_certificate);
  const signature = yield* signWith(hs, signing, contentToSign(hs, hash, hs.role));
  hs.channel.send(certificate);
  hs.send(CertificateVerify, { scheme: signing.scheme.id, signature });
}

/** Reads the peer's Certificate and CertificateVerify. `request` holds the extensions that the entries may answer. */
export function* authenticatePeer(
  hs: Handshake,
  hash: HashName,
  request: { context: Uint8Array; extensions: { status_request?: unknown } },
): Flow<Authenticated> {
  const { context, entries } = yield* expectCertificate(hs);
  checkRequestContext(context, request.context);
  for (const entry of entries) checkResponse(entry.extensions, request.extensions);
  const verdict = yield* judgePeer(hs, {
    version: VERSION.tls13,
    chain: entries.map(({ der }) => der),
    rawKey: showsRawKey(hs, hs.peer),
    scts: entries[0]?.extensions.signed_certificate_timestamp,
    ocspResponse: request.extensions.status_request ? (entries[0]?.extensions.status_request ?? null) : undefined,
    // Only a request after the handshake has a context (§4.3.2).
    afterHandshake: context.length > 0,
  });
  const identity = yield* verdict.admit();
  if (!verdict.key) return { ...identity, peerSignatureScheme: null };

  const content = contentToSign(hs, hash, hs.peer);
  const signed = yield* hs.expect(CertificateVerify);
  return { peerSignatureScheme: yield* checkProof(hs, verdict.key, signed, VERSION.tls13, () => content), ...identity };
}

/** For a peer that has no Certificate to send. */
export function* admitUnsigned(verdict: PeerVerdict): Flow<Authenticated> {
  return { peerSignatureScheme: null, ...(yield* verdict.admit()) };
}

export function certificateRequest(settings: ServerSettings, context: Uint8Array): CertificateRequest {
  const signature_algorithms = settings.signatureSchemes.map(({ id }) => id);
  const authorities = authoritiesToName(settings);
  return {
    context,
    extensions: {
      signature_algorithms,
      compress_certificate: decompressibleIds(settings),
      certificate_authorities: authorities.length > 0 ? authorities : undefined,
    },
  };
}

/** With no certificate that fits, the chain is empty, and the server decides. */
export function* answerCertificateRequest(
  hs: ClientHandshake,
  hash: HashName,
  { context, extensions }: CertificateRequest,
): Flow<Answered> {
  const signatureSchemes = required(extensions.signature_algorithms, 'signature_algorithms');
  const authorities = extensions.certificate_authorities ?? [];
  const credentials = yield* clientCredentials(
    hs,
    { authorities, signatureSchemes },
    extensions.signature_algorithms_cert,
  );
  const signing = chooseSigning(
    ofAgreedType(hs, credentials),
    hs.settings.signatureSchemes,
    signatureSchemes,
    VERSION.tls13,
  );
  if (signing) yield* presentChain(hs, hash, signing, { context, extensions });
  else hs.send(Tls13Certificate, { context, entries: [] });
  return answered(hs, { authorities, signatureSchemes }, signing);
}

export function checkRequestContext(context: Uint8Array, expected: Uint8Array): void {
  if (!equal(context, expected))
    throw new TlsError('INVALID_CONTEXT', "the peer's certificate_request_context is wrong");
}
