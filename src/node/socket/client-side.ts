/**
 * A client's side of one connection: its options as the engine's configuration, and Node's verdict on the server.
 *
 * Node checks the server after the handshake, and not at all on resumption. Here the checks are part of every
 * handshake, so a server that fails them gets an alert, and never sees our certificate.
 */
import { Buffer } from 'node:buffer';
import type { Duplex } from 'node:stream';
import { type ClientConfig, type PeerIdentity, type PreSharedKey, Session } from '../../engine/index.ts';
import { DH_BITS_BY_LEVEL } from '../../openssl/policy.ts';
import type { Address } from '../../socket/transport.ts';
import type { Certificate } from '../../x509/model/certificate.ts';
import { toAsciiHostname } from '../../x509/trust/hostname.ts';
import { describeChain, describeNames } from '../certificate/describe.ts';
import { checkServerIdentity } from '../certificate/server-identity.ts';
import type { SecureContext } from '../context/context.ts';
import { defaults } from '../context/defaults.ts';
import { extensionOptionsOf } from '../context/extensions.ts';
import { bytesOf, requireType } from '../errors/arguments.ts';
import { toNodeError, verificationError } from '../errors/translate.ts';
import { type ClientOptions, readProtocols } from './options.ts';

/** Hears of the peer as soon as it is known, and again if it proves not to be authorized. */
export type Verdict = (peer: PeerIdentity, error: Error | null) => void;

export class ClientSide {
  /** They may change until the handshake begins. */
  readonly options: ClientOptions;
  /** The name that the certificate must be for. As in Node, `setServername` does not replace it. */
  hostname: string | undefined;
  /** Where `connect` was asked to go; unknown for a stream that came open. */
  address: Address | undefined;
  /** The one offered, until the server gives another. */
  session: Session | undefined;
  readonly #socket: Duplex;
  readonly #context: SecureContext;

  constructor(socket: Duplex, options: ClientOptions, context: SecureContext) {
    this.#socket = socket;
    this.#context = context;
    this.options = { ...options };
    this.hostname = options.servername || options.host;
    this.offer(options.session);
  }

  /** Bytes that aren't a session of ours (node:tls's, kept from before) mean a full handshake, as an expired one does. */
  offer(session: ClientOptions['session'] | string): void {
    const bytes = typeof session === 'string' ? Buffer.from(session, 'latin1') : session;
    const given = bytes ? bytesOf('options.session', bytes) : undefined;
    try {
      this.session = given && Session.deserialize(given);
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      this.session = undefined;
    }
  }

  config(report: Verdict): ClientConfig {
    const { servername, rejectUnauthorized, pskCallback, minDHSize, ALPNProtocols, requestOCSP } = this.options;
    const base = this.#context.client;
    return {
      anyServerName: true,
      ...base,
      ...extensionOptionsOf(this.#context.extensions, this.options),
      serverName: servername ? nameToSend(servername) : undefined,
      alpn: readProtocols(ALPNProtocols),
      session: this.session,
      requestOcsp: Boolean(requestOCSP),
      minDhBits: Math.max(minDHSize ?? 1024, DH_BITS_BY_LEVEL[base.securityLevel ?? 0] ?? 0),
      psk: pskCallback ? (hint) => readPsk(pskCallback(hint)) : undefined,
      verify: { ...this.#context.verify, hostname: false, continueOnFailure: !rejectUnauthorized },
      verifyPeer: (peer) => this.#judge(peer, report),
    };
  }

  #judge(peer: PeerIdentity, report: Verdict): void {
    const { requestOCSP, rejectUnauthorized } = this.options;
    report(peer, peer.verificationError && verificationError(peer.verificationError));
    if (requestOCSP) this.#socket.emit('OCSPResponse', peer.ocspResponse && Buffer.from(peer.ocspResponse));
    const error = this.#socket.destroyed ? null : this.#identityError(peer.verifiedChain);
    if (error) report(peer, error);
    if (error && rejectUnauthorized) throw error;
    // Destroying the socket is how a listener refuses.
    if (this.#socket.destroyed) throw new Error('the socket was destroyed');
  }

  #identityError(chain: readonly Certificate[] | null): Error | null {
    const { hostname } = this;
    if (!chain || !hostname) return null;
    const check = this.options.checkServerIdentity ?? defaults.checkServerIdentity;
    // The usual case needs the leaf's names only, not the fingerprints of the whole chain.
    if (check === checkServerIdentity && !check(hostname, describeNames(chain[0] as Certificate))) return null;
    // As in Node, any truthy answer refuses. That includes a promise, so an async check fails closed.
    const answer: unknown = check(hostname, describeChain(chain));
    return answer ? toNodeError(answer) : null;
  }
}

/** A host name in the form that SNI asks for. Anything else goes as it is, as in Node. */
function nameToSend(servername: string): string {
  try {
    return toAsciiHostname(servername);
  } catch (error) {
    if (error instanceof TypeError) return servername;
    throw error;
  }
}

function readPsk(answer: { psk: ArrayBufferView; identity: string } | null | undefined): PreSharedKey | null {
  if (answer === undefined || answer === null) return null;
  requireType('ret', answer, 'object');
  const key = bytesOf('psk', answer.psk);
  requireType('identity', answer.identity, 'string');
  return { identity: answer.identity, key };
}
