/**
 * The one place where a peer is judged. Full handshakes, resumptions, renegotiations and post-handshake authentication
 * all bring a `Claim` here, in both roles and every version, and get a `PeerIdentity` only from `PeerVerdict.admit`.
 */

import { securityBits } from '../../crypto/keys.ts';
import type { AnyPublicKey } from '../../crypto/optional/types.ts';
import { VERSION } from '../../record/protection.ts';
import { ALERTS } from '../../wire/alerts.ts';
import { copy } from '../../wire/bytes.ts';
import { TlsError } from '../../wire/errors.ts';
import { CertificateError } from '../../x509/errors.ts';
import { parsePublicKey } from '../../x509/model/public-key.ts';
import { asksInHandshake, type PeerPolicy, SECURITY_LEVEL_BITS, takesRawKeys } from '../config/peer-policy.ts';
import { schemesFor } from '../config/settings.ts';
import type { Flow } from '../flow/handshake.ts';
import { ask, type Handshake } from '../flow/handshake.ts';
import type { PeerIdentity } from '../results/info.ts';
import { ANONYMOUS } from '../results/info.ts';
import type { SessionState } from '../results/session.ts';
import { parseChain, readingCertificate, verifyPeerChain } from './chain.ts';

/** What a peer shows of itself, or showed when its session was made. */
export interface Claim {
  readonly version: number;
  /** Leaf first. Empty if it showed none, asked or not. */
  readonly chain: readonly Uint8Array[];
  /** The chain is one raw public key. */
  readonly rawKey?: boolean;
  readonly scts?: readonly Uint8Array[] | null;
  /** `null` if we asked for one and got none. */
  readonly ocspResponse?: Uint8Array | null;
  /** What its key is used for. Default: `'digitalSignature'`. */
  readonly usage?: 'digitalSignature' | 'keyEncipherment';
  /** In answer to a request after the handshake. */
  readonly afterHandshake?: boolean;
  /** The session that stands in for a proof that it holds the key. */
  readonly session?: SessionState;
}

/** A peer that has passed every check but the caller's hooks, which wait until we know that it will be used. */
export interface PeerVerdict {
  /** What it must prove that it holds, unless a session does; `null` if it is anonymous. */
  readonly key: AnyPublicKey | null;
  admit(): Flow<PeerIdentity>;
}

/** Throws a `TlsError` if the policy refuses the claim. */
export function* judgePeer(hs: Handshake, claim: Claim): Flow<PeerVerdict> {
  const { policy } = hs.settings;
  if (claim.session) checkEvidence(hs, claim.session);
  if (claim.chain.length === 0) {
    checkAnonymous(hs, claim);
    return verdictFor(hs, ANONYMOUS);
  }
  const resumed = claim.session !== undefined;
  if (claim.rawKey) return yield* judgeRawKey(hs, claim.chain, resumed);
  if (policy.certificate === 'none' || !policy.takesCertificates)
    throw new TlsError(
      takesRawKeys(policy) ? 'NO_SHARED_CERTIFICATE_TYPE' : 'PSK_REQUIRED',
      `the ${hs.peer} sent a certificate, and we have no roots to verify it by`,
    );

  const peerChain = parseChain(hs, claim.chain);
  const ocspResponse = claim.ocspResponse && copy(claim.ocspResponse);
  const outcomes = [];
  for (const check of policy.chainChecks) outcomes.push(yield* verifyPeerChain(hs, check, peerChain, ocspResponse));
  const verificationError = outcomes.find((outcome) => outcome instanceof CertificateError) ?? null;
  const verifiedChain = verificationError ? null : (outcomes.find(Array.isArray) ?? null);

  const [leaf] = peerChain;
  const key = readingCertificate(hs, () => leaf.anyPublicKey);
  const { usage = 'digitalSignature' } = claim;
  // The bits mean nothing in a certificate that nobody vouches for.
  const isVouchedFor = verifiedChain !== null || (outcomes.length === 0 && policy.hooks.length > 0);
  if (leaf.keyUsage?.has(usage) === false && (policy.strictKeyUsage || (isVouchedFor && key.type !== 'rsa'))) {
    throw new TlsError(
      'KEY_USAGE_BIT_INCORRECT',
      `the ${hs.peer}'s certificate doesn't allow its key to be used for ${usage}`,
    );
  }
  const identity = {
    ...ANONYMOUS,
    peerChain,
    verifiedChain,
    verificationError,
    ocspResponse: ocspResponse ?? null,
    ...(claim.scts && { scts: claim.scts.map(copy) }),
  };
  return verdictFor(hs, identity, key, resumed);
}

/** A peer that holds one of our external keys. The settings have none unless the policy lets it stand in for a certificate. */
export function pskVerdict(hs: Handshake, pskIdentity: string): PeerVerdict {
  return verdictFor(hs, { ...ANONYMOUS, pskIdentity });
}

function* judgeRawKey(hs: Handshake, [der, ...others]: readonly Uint8Array[], resumed: boolean): Flow<PeerVerdict> {
  const { policy } = hs.settings;
  if (policy.certificate === 'none' || !takesRawKeys(policy))
    throw new TlsError('NO_SHARED_CERTIFICATE_TYPE', `the ${hs.peer} has a raw public key, which needs verifyRawKey`);
  if (others.length > 0) throw new TlsError('DECODE_ERROR', `the ${hs.peer} sent more than one raw public key`);
  const rawPublicKey = copy(der as Uint8Array);
  const key = readingCertificate(hs, () => parsePublicKey(rawPublicKey));
  if (securityBits(key) < (SECURITY_LEVEL_BITS[policy.securityLevel] as number))
    throw new TlsError(
      'BAD_CERTIFICATE',
      `the ${hs.peer}'s key is too weak for security level ${policy.securityLevel}`,
    );
  for (const check of policy.rawKeyChecks ?? []) {
    if ((yield* ask('verifyRawKey', () => check(copy(rawPublicKey)), 'PEER_REJECTED')) !== true)
      throw new TlsError('PEER_REJECTED', `the verifyRawKey callback refused the ${hs.peer}'s key`);
  }
  return verdictFor(hs, { ...ANONYMOUS, rawPublicKey }, key, resumed);
}

function checkAnonymous({ settings: { policy }, peer }: Handshake, { version, afterHandshake }: Claim): void {
  if (policy.certificate !== 'required' || !(afterHandshake || asksInHandshake(policy, version))) return;
  const forClients = version === VERSION.tls13 ? ALERTS.certificate_required : ALERTS.handshake_failure;
  throw new TlsError('PEER_DID_NOT_RETURN_A_CERTIFICATE', `the ${peer} sent no certificate, and one is required`, {
    alert: peer === 'server' ? ALERTS.decode_error : forClients,
  });
}

/** What a full handshake checks as each message arrives, for a session's: the peer's signature and the key exchange. */
function checkEvidence({ settings }: Handshake, session: SessionState): void {
  const { policy, groups, cipherSuites } = settings;
  const { evidence, verified, peerChain, version } = session;
  const isAmong = (id: number | null, allowed: readonly { id: number }[]): boolean =>
    id === null || allowed.some((each) => each.id === id);
  // Format 1 has no evidence. The size of a Diffie-Hellman group is the one thing in it that the server alone chose.
  const isStrong = evidence
    ? isAmong(evidence.signatureScheme, schemesFor(settings, version)) &&
      isAmong(evidence.group, groups) &&
      (session.isServer || (evidence.dhBits ?? Infinity) >= policy.minDhBits)
    : session.isServer || cipherSuites.find(({ id }) => id === session.cipherSuite)?.keyExchange?.name !== 'DHE';
  const wasVerified =
    verified || session.rawKey || peerChain.length === 0 || policy.chainChecks.every((each) => each.continueOnFailure);
  if (!isStrong || !wasVerified) throw new TlsError('SESSION_MISMATCH', 'the session was made under weaker settings');
}

function verdictFor(
  hs: Handshake,
  identity: PeerIdentity,
  key: AnyPublicKey | null = null,
  resumed = false,
): PeerVerdict {
  const pending = key ? [...hs.settings.policy.hooks] : [];
  return { key, admit: () => askHooks(hs, pending, identity, resumed) };
}

function* askHooks(
  hs: Handshake,
  pending: PeerPolicy['hooks'][number][],
  identity: PeerIdentity,
  resumed: boolean,
): Flow<PeerIdentity> {
  // A client that sends early data admits the server twice, and each hook is asked once.
  for (; pending.length > 0; pending.shift()) {
    const hook = pending[0] as (typeof pending)[number];
    const answer = yield* ask('verifyPeer', () => hook({ ...identity, resumed }), 'PEER_REJECTED');
    if (answer === undefined || answer === true) continue;
    // Node's checkServerIdentity refuses by returning an error, and people will do the same here.
    const cause = answer instanceof Error ? answer : undefined;
    throw new TlsError(
      'PEER_REJECTED',
      `the verifyPeer callback refused the ${hs.peer}'s certificate${cause ? `: ${cause.message}` : ''}`,
      { cause },
    );
  }
  return identity;
}
