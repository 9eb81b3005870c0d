/** The callbacks of an `SSLContext`, and how each becomes the engine's. Any answer but a clear yes is a refusal. */
import { type ClientConfig, type CommonConfig, type ServerConfig, TlsError } from '../../engine/index.ts';
import type { Awaitable } from '../../handshake/config/config.ts';
import { ALERTS } from '../../wire/alerts.ts';
import { copy } from '../../wire/bytes.ts';
import { escapeText } from '../../wire/escape.ts';
import { type BytesLike, byteView, checkString } from '../basics/arguments.ts';
import type { Classes } from '../basics/back-references.ts';
import { type CertificateDict, certificateDict } from '../basics/certificate-dict.ts';

/** Sets `socket.context` to serve `server_name` from another context, or refuses it with an `ALERT_DESCRIPTION_*`. */
export type SNICallback = (
  socket: Classes['SSLEndpoint'],
  server_name: string | null,
  context: Classes['SSLContext'],
) => Awaitable<number | null | undefined> | Awaitable<void>;

/** What `verify_callback` learns of the peer. Certificates are DER, leaf first. */
export interface PeerInfo {
  /** What `getpeercert()` will give: `{}` under `CERT_NONE`. */
  readonly peercert: Partial<CertificateDict>;
  /** The leaf's SubjectPublicKeyInfo, for pinning. */
  readonly public_key_info: Uint8Array;
  /** Empty under `CERT_NONE`. */
  readonly verified_chain: Uint8Array[];
  /** As the peer sent it. Anyone can send any certificate after the first, so don't pin those. */
  readonly unverified_chain: Uint8Array[];
  readonly ocsp_response: Uint8Array | null;
  readonly session_reused: boolean;
}

/**
 * Accepts the peer by returning `true`. It runs before the peer has proved that it holds the certificate's key, so
 * record no trust in it: do that once the handshake has succeeded.
 */
export type VerifyCallback = (socket: Classes['SSLEndpoint'], peer: PeerInfo) => Awaitable<boolean>;

/** Gives `[identity, key]`. An empty key declines. */
export type PSKClientCallback = (hint: string | null) => Awaitable<readonly [string | null, BytesLike]>;

/** Gives the key for an identity. An empty key or `null` declines. */
export type PSKServerCallback = (identity: string | null) => Awaitable<BytesLike | null | undefined>;

/** Gives the DER OCSP response to staple, or `null` for none. */
export type OCSPCallback = () => Awaitable<BytesLike | null | undefined>;

/** The alerts are CPython's: handshake_failure if the callback throws, and internal_error for an answer of the wrong type. */
export function runSniCallback<T>(
  call: () => ReturnType<SNICallback>,
  name: string | null,
  next: () => T,
): Awaitable<T> {
  const refusal = (why: string, alert: number, cause?: unknown): TlsError =>
    new TlsError('CALLBACK_FAILED', `sni_callback ${why}`, { alert, cause });
  return after<unknown, T>(
    call,
    (answer) => {
      if (answer === undefined || answer === null) return next();
      if (typeof answer !== 'number' || !Number.isInteger(answer) || answer < 1 || answer > 255) {
        throw refusal('must return null or an ALERT_DESCRIPTION_* constant', ALERTS.internal_error);
      }
      throw refusal(`refused ${name === null ? 'a client that named no server' : escapeText(name)}`, answer);
    },
    (error) => refusal(`threw ${escapeText(String(error))}`, ALERTS.handshake_failure, error),
  );
}

export function peerVerifier(callback: VerifyCallback, socket: Classes['SSLEndpoint']): CommonConfig['verifyPeer'] {
  return ({ peerChain, verifiedChain, ocspResponse, resumed }) => {
    const [leaf] = peerChain;
    if (!leaf) return false;
    const peer: PeerInfo = {
      peercert: verifiedChain ? certificateDict(leaf) : {},
      public_key_info: leaf.publicKeyInfo,
      verified_chain: (verifiedChain ?? []).map(({ der }) => der),
      unverified_chain: peerChain.map(({ der }) => der),
      ocsp_response: ocspResponse && copy(ocspResponse),
      session_reused: resumed,
    };
    return after(
      () => callback(socket, peer),
      (answer) => answer === true,
    );
  };
}

export function pskOffer(callback: PSKClientCallback): ClientConfig['psk'] {
  return (hint) =>
    after(
      () => callback(hint),
      (answer) => {
        if (!Array.isArray(answer)) throw new TypeError('the PSK client callback must return [identity, key]');
        const key = optionalBytes('the pre-shared key', answer[1]);
        return key && { identity: checkString('the PSK identity', answer[0] ?? ''), key };
      },
    );
}

export function pskLookup(callback: PSKServerCallback): ServerConfig['psk'] {
  return (identity) =>
    after(
      () => callback(identity || null),
      (key) => optionalBytes('the pre-shared key', key),
    );
}

export function stapler(callback: OCSPCallback): () => Awaitable<Uint8Array | null> {
  return () => after(callback, (response) => optionalBytes('the OCSP response', response));
}

/** As in CPython, a client that offers none of our protocols is served without one. */
export function alpnChooser(ours: readonly string[]): ServerConfig['alpn'] {
  return (offered) => ours.find((protocol) => offered.includes(protocol)) ?? null;
}

function optionalBytes(what: string, value: unknown): Uint8Array | null {
  if (value === null || value === undefined) return null;
  const bytes = byteView(what, value);
  return bytes.length > 0 ? copy(bytes) : null;
}

/**
 * Applies `next` to what `call` gives, at once unless that is a promise: a synchronous callback must stay so, for
 * `SSLObject`. `fail` makes the error to throw for the callback's own.
 */
function after<T, U>(
  call: () => Awaitable<T>,
  next: (value: T) => Awaitable<U>,
  fail: (error: unknown) => unknown = (error) => error,
): Awaitable<U> {
  const rethrow = (error: unknown): never => {
    throw fail(error);
  };
  let answer: Awaitable<T>;
  try {
    answer = call();
  } catch (error) {
    return rethrow(error);
  }
  return isThenable(answer) ? Promise.resolve(answer).then(next, rethrow) : next(answer);
}

function isThenable<T>(value: Awaitable<T>): value is PromiseLike<T> {
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function';
}
