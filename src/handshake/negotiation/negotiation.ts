/** The choices that are made in the same way in every version: the name, the order of suites, and ALPN. */

import { VERSION } from '../../record/protection.ts';
import { ALERTS } from '../../wire/alerts.ts';
import { copy } from '../../wire/bytes.ts';
import { TlsError } from '../../wire/errors.ts';
import { escapeText } from '../../wire/escape.ts';
import { parseIpAddress } from '../../x509/trust/hostname.ts';
import type { ClientHelloInfo, Credential } from '../config/config.ts';
import { ask, type Flow, type ServerHandshake } from '../flow/handshake.ts';
import type { ClientHello } from '../messages/client-hello.ts';
import { STATUS_TYPE_OCSP } from '../messages/fields.ts';
import { type CipherSuite, suiteFits } from '../parameters/cipher-suites.ts';
import { rankCredentials } from '../trust/credentials.ts';
import { showable } from './certificate-types.ts';

export function describeHello(hs: ServerHandshake, hello: ClientHello): ClientHelloInfo {
  const { extensions } = hello;
  // Without the extension, a client takes anything up to its legacy_version, but not TLS 1.3 (RFC 8446 §4.2.1).
  const implied = [VERSION.tls12, VERSION.tls11, VERSION.tls10, VERSION.ssl30].filter(
    (id) => id <= hello.legacyVersion,
  );
  return {
    serverName: requestedName(hs, hello),
    alpn: [...(extensions.application_layer_protocol_negotiation ?? [])],
    versions: [...(extensions.supported_versions ?? implied)],
    cipherSuites: [...hello.cipherSuites],
    groups: [...(extensions.supported_groups ?? [])],
    signatureSchemes: [...(extensions.signature_algorithms ?? [])],
    sessionId: copy(hello.sessionId),
    ocspRequested: wantsOcsp(hello),
  };
}

/** Callers use the name in paths and logs, so it must look like one. RFC 6066 §3 forbids addresses; they count as none. */
export function requestedName(
  { settings }: ServerHandshake,
  { extensions: { server_name: name } }: ClientHello,
): string | null {
  if (name === undefined || parseIpAddress(name)) return null;
  if (settings.anyServerName && name.length <= 255 && !name.includes('\0')) return name;
  if (name.length > 255 || !/^[\w*-]+(\.[\w*-]+)*\.?$/.test(name)) {
    throw new TlsError(
      'BAD_EXTENSION',
      `the client asked for "${escapeText(name.slice(0, 64))}", which is not a host name`,
      { alert: ALERTS.unrecognized_name },
    );
  }
  return name.toLowerCase().replace(/\.$/, '');
}

/** The timestamps to send with a credential. */
export function timestampsFor({ extensions }: ClientHello, credential: Credential | undefined): Credential['scts'] {
  return extensions.signed_certificate_timestamp && credential?.scts?.length ? credential.scts : undefined;
}

export function wantsOcsp(hello: ClientHello): boolean {
  return hello.extensions.status_request?.statusType === STATUS_TYPE_OCSP;
}

/** The suites that both sides have in this version, best first. */
export function sharedSuites(
  { settings }: ServerHandshake,
  { cipherSuites: offered }: ClientHello,
  version: number,
): CipherSuite[] {
  const shared = settings.cipherSuites.filter((suite) => suiteFits(suite, version) && offered.includes(suite.id));
  if (shared.length === 0)
    throw new TlsError('NO_SHARED_CIPHER', 'none of the cipher suites that the client offers is enabled');
  return settings.preferClientOrder ? shared.sort((a, b) => offered.indexOf(a.id) - offered.indexOf(b.id)) : shared;
}

export function serverCredentials(hs: ServerHandshake, hello: ClientHello): readonly Credential[] {
  const { certificate_authorities: authorities, signature_algorithms, signature_algorithms_cert } = hello.extensions;
  const certificateSchemes = signature_algorithms_cert ?? signature_algorithms;
  return rankCredentials(showable(hs.settings.credentials, hello), {
    serverName: requestedName(hs, hello),
    authorities,
    certificateSchemes,
  });
}

export function* chooseAlpn({ settings: { alpn } }: ServerHandshake, hello: ClientHello): Flow<string | null> {
  const offered = hello.extensions.application_layer_protocol_negotiation;
  if (!offered || !alpn || (typeof alpn !== 'function' && alpn.length === 0)) return null;
  if (typeof alpn === 'function') {
    const chosen = (yield* ask('alpn', () => alpn([...offered]))) ?? null;
    if (chosen === null || offered.includes(chosen)) return chosen;
    throw new TlsError('CALLBACK_FAILED', 'the alpn callback chose a protocol that the client had not offered');
  }
  const chosen = alpn.find((name) => offered.includes(name));
  if (chosen !== undefined) return chosen;
  const theirs = escapeText(offered.slice(0, 8).join(', '));
  throw new TlsError('NO_APPLICATION_PROTOCOL', `the client speaks ${theirs}, and we speak ${alpn.join(', ')}`);
}

/** A client's check of the server's choice. */
export function acceptAlpn(hello: ClientHello, chosen: string | undefined): string | null {
  if (chosen === undefined || hello.extensions.application_layer_protocol_negotiation?.includes(chosen))
    return chosen ?? null;
  throw new TlsError(
    'BAD_EXTENSION',
    `the server chose the protocol "${escapeText(chosen)}", which we had not offered`,
  );
}
