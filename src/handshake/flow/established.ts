/** A connection whose handshake is complete. It keeps only what is still needed, so the handshake can be freed. */

import type { CryptoProvider } from '../../crypto/provider.ts';
import { EMPTY } from '../../wire/bytes.ts';
import type { Certificate } from '../../x509/model/certificate.ts';
import type { Role } from '../parameters/environment.ts';
import type { ConnectionInfo } from '../results/info.ts';
import type { Session } from '../results/session.ts';
import type { CheckedFinished, Flow } from './handshake.ts';

export interface Established {
  readonly info: ConnectionInfo;
  /** RFC 5929's `tls-server-end-point`; empty where that is undefined. */
  readonly endPoint: Uint8Array;
  /** Before TLS 1.3, the one that this handshake made or resumed. */
  readonly session?: Session;
  /** How many records may be sent under one key. */
  readonly recordsPerKey: number;
  /** Deals with the peer's later messages. It returns only if a renegotiation replaces this state. */
  run(): Flow<Established>;
  /** `null` where exporting is unsafe or undefined. */
  exportKeyingMaterial(label: string, length: number, context: Uint8Array | undefined): Uint8Array | null;
  /** After a fatal alert (RFC 5246 §7.2.2). */
  forgetSession?(): void;
  /** The rest is TLS 1.3's. */
  readonly keyUpdates?: {
    /** The peer has asked for one, which is due before our next data. */
    readonly owed: boolean;
    send(requestPeer: boolean): void;
  };
  requestClientCertificate?(): void;
}

/** The members of `ConnectionInfo` that only a checked Finished can supply. */
export function finishedInfo(
  role: Role,
  ours: Uint8Array,
  peers: CheckedFinished,
): Pick<ConnectionInfo, 'clientFinished' | 'serverFinished'> {
  return role === 'client'
    ? { clientFinished: ours, serverFinished: peers }
    : { clientFinished: peers, serverFinished: ours };
}

const bindings = /* @__PURE__ */ new WeakMap<Certificate, Uint8Array>();

/** RFC 5929 §4.1: the server's certificate under its signature's hash, but at least SHA-256. */
export function endPointBinding(provider: CryptoProvider, certificate: Certificate | undefined): Uint8Array {
  const algorithm = certificate?.signatureAlgorithm;
  if (!certificate || !algorithm || algorithm.type === 'ed25519' || algorithm.hash === 'none') return EMPTY;
  const hash = algorithm.hash === 'md5' || algorithm.hash === 'sha1' ? 'sha256' : algorithm.hash;
  const binding = bindings.get(certificate) ?? provider.hash(hash, certificate.der);
  bindings.set(certificate, binding);
  return binding;
}
