/** A TLS 1.3 server, from the ClientHello to its tickets: the right-hand side of RFC 8446's figure 1. */

import { VERSION } from '../../record/protection.ts';
import { ALERTS } from '../../wire/alerts.ts';
import { EMPTY } from '../../wire/bytes.ts';
import { TlsError } from '../../wire/errors.ts';
import { asksInHandshake } from '../config/peer-policy.ts';
import { type Established, endPointBinding, finishedInfo } from '../flow/established.ts';
import { ask, type Flow, type ServerHandshake } from '../flow/handshake.ts';
import type { ClientHello } from '../messages/client-hello.ts';
import { required } from '../messages/extensions.ts';
import { ServerHello } from '../messages/server-hello.ts';
import { CertificateRequest, EncryptedExtensions, EndOfEarlyData } from '../messages/tls13.ts';
import { answerTypes } from '../negotiation/certificate-types.ts';
import type { Envelope } from '../negotiation/envelope.ts';
import { chooseAlpn, requestedName, serverCredentials, timestampsFor, wantsOcsp } from '../negotiation/negotiation.ts';
import { answerLimits, keepSessionLimit } from '../negotiation/record-limits.ts';
import { validShare } from '../parameters/groups.ts';
import { TLS13 } from '../parameters/versions.ts';
import type { ConnectionInfo } from '../results/info.ts';
import { sessionLineage } from '../sessions/making.ts';
import { chooseSigning, ocspResponseOf, type Signing } from '../trust/credentials.ts';
import { judgePeer } from '../trust/judge.ts';
import { admitUnsigned, authenticatePeer, certificateRequest, presentChain } from './authentication.ts';
import { EstablishedTls13Server } from './established-server.ts';
import { expectFinished, Secrets, sendFinished } from './secrets.ts';
import { helloFields, openHandshake, sendDecoy, skipEarlyData, type Tls13Opening } from './server-hello.ts';
import { type ChosenPsk, choosePsk, earlyDataLimit, issueTickets } from './server-psk.ts';

export function* tls13Server(hs: ServerHandshake, firstHello: ClientHello, envelope: Envelope): Flow<Established> {
  const { settings, channel } = hs;
  const opening = yield* openHandshake(hs, firstHello, envelope);
  const { hello, suite } = opening;
  const serverName = requestedName(hs, hello);
  const alpn = yield* chooseAlpn(hs, hello);
  const { quic } = channel;
  const transportParameters = quic && (yield* ask('transportParameters', () => quic.answer?.(hello, alpn)));
  const psk = yield* choosePsk(hs, opening);
  const signing = psk ? null : chooseCertificate(hs, hello);
  const earlyLimit = earlyDataLimit(hs, opening, psk, alpn);
  const limits = answerLimits(hs, hello, VERSION.tls13);
  keepSessionLimit(hs, psk?.session);

  const secrets = new Secrets(hs, suite, hello.random, psk?.key);
  const earlySecret = earlyLimit > 0 ? secrets.early() : null;
  const handshake = secrets.handshake(yield* sendServerHello(hs, opening, psk, envelope));
  secrets.writeWith('handshake', handshake.server);
  hs.send(EncryptedExtensions, {
    server_name: serverName !== null && !psk?.session ? true : undefined,
    application_layer_protocol_negotiation: alpn ?? undefined,
    early_data: earlySecret ? true : undefined,
    quic_transport_parameters: transportParameters,
    encrypted_client_hello: envelope.retryConfigs,
    ...limits,
    ...answerTypes(hs, hello, signing?.credential, VERSION.tls13),
  });
  const request = signing && (yield* presentServer(hs, opening, signing));
  const serverFinished = sendFinished(hs, secrets.kdf, handshake.server);
  const application = secrets.application();
  secrets.writeWith('application', application.server);

  if (earlySecret) {
    secrets.readWith('early', earlySecret);
    channel.allowEarlyData(earlyLimit);
    if (!quic) yield* hs.expect(EndOfEarlyData);
  } else {
    skipEarlyData(hs, hello, psk?.session?.maxEarlyData);
  }
  secrets.readWith('handshake', handshake.client);
  const client = request
    ? yield* authenticatePeer(hs, suite.hash, request)
    : yield* admitUnsigned(psk?.verdict ?? (yield* judgePeer(hs, { version: VERSION.tls13, chain: [] })));
  const clientFinished = yield* expectFinished(hs, secrets.kdf, handshake.client);
  secrets.readWith('application', application.client);
  channel.allowData();

  const info: ConnectionInfo = {
    version: TLS13,
    ...client,
    ...finishedInfo('server', serverFinished, clientFinished),
    cipherSuite: suite,
    group: opening.group,
    dhBits: null,
    serverName,
    alpn,
    resumed: Boolean(psk?.session),
    helloRetried: opening.retried,
    earlyData: earlySecret ? 'accepted' : firstHello.extensions.early_data ? 'rejected' : 'none',
    ech: envelope.status,
    localChain: signing?.credential.chain ?? [],
    offeredCipherSuites: hello.cipherSuites,
    extendedMasterSecret: true,
    secureRenegotiation: false,
    encryptThenMac: false,
  };
  const transcript =
    hello.extensions.post_handshake_auth && settings.policy.certificate !== 'none' ? hs.transcript.bytes() : null;
  const endPoint = psk?.session?.endPoint ?? endPointBinding(settings.provider, info.localChain[0]);
  yield* issueTickets(hs, hello, secrets, info, { endPoint, ...sessionLineage(hs, info, psk?.session) });
  return new EstablishedTls13Server(hs, { info, endPoint, secrets: application }, transcript);
}

function chooseCertificate(hs: ServerHandshake, hello: ClientHello): Signing {
  const { credentials, signatureSchemes, psk } = hs.settings;
  if (credentials.length === 0) {
    if (!psk) throw new TlsError('NO_SHARED_CIPHER', 'we have no certificate for this client');
    const alert = hello.extensions.pre_shared_key ? ALERTS.unknown_psk_identity : ALERTS.handshake_failure;
    throw new TlsError(
      'PSK_IDENTITY_NOT_FOUND',
      'the client offered no pre-shared key that we know, and we have no certificate',
      { alert },
    );
  }
  const offered = required(hello.extensions.signature_algorithms, 'signature_algorithms');
  const signing = chooseSigning(serverCredentials(hs, hello), signatureSchemes, offered, VERSION.tls13);
  if (!signing)
    throw new TlsError(
      'NO_SHARED_SIGNATURE_ALGORITHMS',
      "none of the client's signature schemes suits our certificate's key",
    );
  return signing;
}

/** Gives the shared secret. */
function* sendServerHello(
  hs: ServerHandshake,
  { hello, suite, group, share, retried }: Tls13Opening,
  psk: ChosenPsk | null,
  envelope: Envelope,
): Flow<Uint8Array> {
  const { publicKey, secret } = validShare(yield* group.exchange.answer(hs.settings, share), group);
  const extensions = {
    pre_shared_key: psk?.index,
    key_share: { group: group.id, publicKey },
    supported_versions: VERSION.tls13,
  };
  hs.send(
    ServerHello,
    envelope.confirm({ random: hs.settings.random(32), ...helloFields(hello, suite), extensions }, suite),
  );
  if (!retried) sendDecoy(hs, hello);
  return secret;
}

/** CertificateRequest (which it gives, if it sent one), Certificate and CertificateVerify. */
function* presentServer(
  hs: ServerHandshake,
  { hello, suite }: Tls13Opening,
  signing: Signing,
): Flow<CertificateRequest | null> {
  const { settings } = hs;
  const request = asksInHandshake(settings.policy, VERSION.tls13) ? certificateRequest(settings, EMPTY) : null;
  if (request) hs.send(CertificateRequest, request);
  const ocspResponse = wantsOcsp(hello) ? yield* ocspResponseOf(signing.credential) : undefined;
  yield* presentChain(
    hs,
    suite.hash,
    signing,
    { context: EMPTY, extensions: hello.extensions },
    {
      status_request: ocspResponse,
      signed_certificate_timestamp: timestampsFor(hello, signing.credential),
    },
  );
  return request;
}
