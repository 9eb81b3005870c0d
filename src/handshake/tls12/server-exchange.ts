/** The middle of a full TLS 1.2 handshake, for a server: from our Certificate to the client's CertificateVerify. */

import type { AnyPublicKey } from '../../crypto/optional/types.ts';
import { concat, EMPTY } from '../../wire/bytes.ts';
import { encode } from '../../wire/codec.ts';
import { TlsError } from '../../wire/errors.ts';
import { escapeText } from '../../wire/escape.ts';
import { Reader } from '../../wire/reader.ts';
import { decodeLatin1, utf8 } from '../../wire/text.ts';
import type { PreSharedKey } from '../config/config.ts';
import { entriesOf, leafKey, providerKeyOf } from '../config/credential.ts';
import { asksInHandshake } from '../config/peer-policy.ts';
import { schemesFor } from '../config/settings.ts';
import type { Flow, ServerHandshake } from '../flow/handshake.ts';
import type { ClientHello } from '../messages/client-hello.ts';
import {
  CertificateStatus,
  ClientKeyExchange,
  ServerHelloDone,
  ServerKeyExchange,
  SIGNING_KEY_TYPES,
} from '../messages/tls12.ts';
import { showsRawKey } from '../negotiation/certificate-types.ts';
import { type KeyExchange, mixPsk, pskField } from '../parameters/key-exchanges.ts';
import type { SignatureScheme } from '../parameters/signature-schemes.ts';
import { authoritiesToName, signWith } from '../trust/credentials.ts';
import { judgePeer, pskVerdict } from '../trust/judge.ts';
import { checkProof } from '../trust/proof.ts';
import { askServerPsk } from '../trust/psk.ts';
import type { Exchanged } from './established.ts';
import { deriveMasterSecret, type Terms } from './keys.ts';
import type { Plan } from './server-plan.ts';
import { certificateOf, certificateVerify, signedParams } from './signatures.ts';

export function* fullServerExchange(
  hs: ServerHandshake,
  hello: ClientHello,
  terms: Terms,
  plan: Plan,
  ocspResponse: Uint8Array | undefined,
): Flow<Exchanged> {
  const { settings } = hs;
  const { credential } = plan;
  if (credential) hs.send(certificateOf(hs, 'server'), entriesOf(credential));
  if (ocspResponse) hs.send(CertificateStatus, ocspResponse);
  const context = {
    environment: settings,
    version: terms.version.id,
    offeredVersion: hello.legacyVersion,
    group: plan.group,
    dhParameters: settings.dhParameters,
    privateKey: providerKeyOf(credential),
  };
  const offer = yield* (terms.suite.keyExchange as KeyExchange).offer(context);
  yield* sendParams(hs, terms, plan, offer.params);
  const asks = credential !== undefined && asksInHandshake(settings.policy, terms.version.id);
  if (asks) sendCertificateRequest(hs, terms);
  hs.send(ServerHelloDone, true);

  const chain = asks ? yield* readClientChain(hs, terms) : [];
  const client =
    credential && (yield* judgePeer(hs, { version: terms.version.id, chain, rawKey: showsRawKey(hs, 'client') }));
  const admitted = client && (yield* client.admit());
  const answer = new Reader(yield* hs.expect(ClientKeyExchange), ClientKeyExchange.name);
  const psk = credential ? null : yield* findPsk(hs, pskField.read(answer));
  const { secret, group, dhBits } = yield* offer.finish(answer);
  const masterSecret = deriveMasterSecret(hs, terms, psk ? mixPsk(secret, psk.key) : secret);
  const peerSignatureScheme = client?.key ? yield* checkCertificateVerify(hs, terms, client.key, masterSecret) : null;

  const identity = admitted ?? (yield* pskVerdict(hs, (psk as PreSharedKey).identity).admit());
  return { masterSecret, identity, group, dhBits, peerSignatureScheme, localChain: credential?.chain, resumed: false };
}

function* sendParams(hs: ServerHandshake, terms: Terms, { credential, scheme }: Plan, params: Uint8Array): Flow<void> {
  if (credential && scheme) {
    const signature = yield* signWith(hs, { credential, scheme }, signedParams(hs, terms, scheme, params));
    hs.send(
      ServerKeyExchange,
      concat(params, encode(terms.dialect.signed(leafKey(credential)), { scheme: scheme.id, signature })),
    );
  } else if (!credential) {
    const { pskIdentityHint: hint } = hs.settings;
    if (hint || params.length > 0)
      hs.send(ServerKeyExchange, concat(encode(pskField, hint ? utf8(hint) : EMPTY), params));
  }
}

function sendCertificateRequest(hs: ServerHandshake, terms: Terms): void {
  hs.send(terms.dialect.CertificateRequest, {
    certificateTypes: Object.values(SIGNING_KEY_TYPES),
    signatureSchemes: schemesFor(hs.settings, terms.version.id).map(({ id }) => id),
    authorities: authoritiesToName(hs.settings),
  });
}

function* readClientChain(hs: ServerHandshake, { dialect }: Terms): Flow<readonly Uint8Array[]> {
  const kind = certificateOf(hs, 'client');
  return (dialect.noCertificateAlert ? yield* hs.optional(kind) : yield* hs.expect(kind)) ?? [];
}

function* findPsk(hs: ServerHandshake, identity: Uint8Array): Flow<PreSharedKey> {
  const psk = yield* askServerPsk(hs, identity);
  if (!psk)
    throw new TlsError(
      'PSK_IDENTITY_NOT_FOUND',
      `we have no pre-shared key for "${escapeText(decodeLatin1(identity.subarray(0, 64)))}"`,
    );
  return psk;
}

function* checkCertificateVerify(
  hs: ServerHandshake,
  terms: Terms,
  key: AnyPublicKey,
  masterSecret: Uint8Array,
): Flow<SignatureScheme> {
  const transcript = hs.transcript.bytes();
  const signed = yield* hs.expect(certificateVerify(terms, key));
  const content = (scheme: SignatureScheme): Uint8Array =>
    terms.dialect.transcriptToSign(hs.settings.provider, scheme, transcript, masterSecret);
  return yield* checkProof(hs, key, signed, terms.version.id, content);
}
