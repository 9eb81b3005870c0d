/** What a client offers. */

import { VERSION } from '../../record/protection.ts';
import { EMPTY } from '../../wire/bytes.ts';
import { TlsError } from '../../wire/errors.ts';
import { utf8 } from '../../wire/text.ts';
import type { ClientSettings } from '../config/settings.ts';
import type { ClientHandshake, Flow } from '../flow/handshake.ts';
import type { ClientHello } from '../messages/client-hello.ts';
import { CIPHER_SUITES, type CipherSuite, suiteFits } from '../parameters/cipher-suites.ts';
import type { Group, GroupExchange, OwnShare } from '../parameters/groups.ts';
import { groupFits } from '../parameters/groups.ts';
import type { EchStatus } from '../results/info.ts';
import type { SessionState } from '../results/session.ts';
import type { Resumable } from '../sessions/resumption.ts';
import { offerableSession, suiteOf } from '../sessions/resumption.ts';
import type { PeerVerdict } from '../trust/judge.ts';
import { pskVerdict } from '../trust/judge.ts';
import { askClientPsk } from '../trust/psk.ts';
import { bestVersion } from './downgrade.ts';

export interface Offer {
  readonly random: Uint8Array;
  readonly sessionId: Uint8Array;
  readonly suites: readonly CipherSuite[];
  readonly groups: readonly Group[];
  readonly shares: ReadonlyMap<Group, OwnShare>;
  /** TLS 1.3's pre-shared keys: a ticket, an external key, or both in that order. */
  readonly psks: readonly OfferedPsk[];
  /** A session of TLS 1.2 or older. */
  readonly oldSession: Resumable | null;
  readonly earlyData: { readonly data: Uint8Array; readonly suite: CipherSuite; readonly psk: OfferedPsk } | null;
  readonly cookie?: Uint8Array;
  /** What the option `hello` does to each hello. */
  readonly shape?: (hello: ClientHello) => ClientHello;
  readonly ech?: OfferedEch;
  readonly transportParameters?: Uint8Array;
  /** When renegotiating, our last Finished (RFC 5746 §3.5). */
  readonly renegotiationInfo?: Uint8Array;
}

/** The encrypted_client_hello extension of a hello, and what it means if the server answers that hello. */
export interface OfferedEch {
  readonly extension: Uint8Array;
  readonly status: EchStatus;
  /** Takes the extension of EncryptedExtensions. */
  readAnswer(retryConfigs: Uint8Array): void;
}

export interface OfferedPsk {
  readonly label: Uint8Array;
  readonly key: Uint8Array;
  readonly hash: CipherSuite['hash'];
  /** Who the server is, if it turns out to hold the key. */
  readonly verdict: PeerVerdict;
  /** `null` for an external key. */
  readonly session: SessionState | null;
}

export function* prepareOffer(hs: ClientHandshake): Flow<Offer> {
  const { settings } = hs;
  if (settings.versions.length === 0)
    throw new TlsError('NO_CIPHERS_AVAILABLE', 'none of the enabled cipher suites fits an enabled version');
  const offersTls13 = bestVersion(settings) === VERSION.tls13;
  const external = offersTls13 ? yield* externalPsk(hs) : null;
  const suites = offeredSuites(settings, external);
  const groups = offeredGroups(settings);

  const resumable = yield* offerableSession(hs);
  const ticket = resumable?.session.version === VERSION.tls13 ? ticketPsk(resumable, suites) : null;
  const oldSession =
    resumable && resumable.session.version < VERSION.tls13 && canResumeOld(settings, resumable.session, suites)
      ? resumable
      : null;
  const random = settings.random(32);
  return {
    random,
    sessionId: chooseSessionId(settings, oldSession?.session),
    suites,
    groups,
    shares: yield* makeShares(settings, offersTls13 ? groupsToShare(settings) : []),
    shape: settings.hello?.begin(settings),
    psks: [ticket, external].filter((psk) => psk !== null),
    oldSession,
    earlyData: ticket && earlyDataFor(settings, ticket, suites),
    transportParameters: hs.channel.quic?.offered,
  };
}

function* externalPsk(hs: ClientHandshake): Flow<OfferedPsk | null> {
  const psk = yield* askClientPsk(hs, null);
  if (!psk?.identity) return null;
  return {
    label: utf8(psk.identity),
    key: psk.key,
    hash: 'sha256',
    verdict: pskVerdict(hs, psk.identity),
    session: null,
  };
}

export function offeredGroups({ groups, versions }: ClientSettings): readonly Group[] {
  return groups.filter((group) => versions.some(({ id }) => groupFits(group, id)));
}

export function offeredSuites(
  { cipherSuites, versions }: ClientSettings,
  external: OfferedPsk | null,
): readonly CipherSuite[] {
  const suites = cipherSuites.filter((suite) => versions.some(({ id }) => suiteFits(suite, id)));
  // A server picks the suite first, and would then have to pass over a key that goes with another hash.
  const clashes = (suite: CipherSuite): boolean => suite.minVersion === VERSION.tls13 && suite.hash !== external?.hash;
  const hasMatch = suites.some((suite) => suite.minVersion === VERSION.tls13 && !clashes(suite));
  return hasMatch ? suites.filter((suite) => !clashes(suite)) : suites;
}

function ticketPsk({ session, verdict }: Resumable, suites: readonly CipherSuite[]): OfferedPsk | null {
  const hash = suiteOf(session, [...CIPHER_SUITES, ...suites])?.hash;
  const usable =
    hash && session.ticket.length > 0 && suites.some((suite) => suiteFits(suite, VERSION.tls13) && suite.hash === hash);
  return usable ? { label: session.ticket, key: session.secret, hash, verdict, session } : null;
}

function canResumeOld(
  { tickets = true }: ClientSettings,
  session: SessionState,
  suites: readonly CipherSuite[],
): boolean {
  return suiteOf(session, suites) !== undefined && (tickets || session.ticket.length === 0);
}

/** Beside a ticket, the server echoes any ID to show that it resumes (RFC 5077 §3.4). */
function chooseSessionId(settings: ClientSettings, oldSession: SessionState | undefined): Uint8Array {
  if (oldSession?.ticket.length === 0) return oldSession.id;
  const disguised = bestVersion(settings) === VERSION.tls13 && settings.middleboxCompatibility !== false;
  return oldSession || disguised ? settings.random(32) : EMPTY;
}

/** Our first choice; and if that is post-quantum, which many servers lack, the first that isn't. */
function groupsToShare({ groups: all, hello, classicalShareOnly }: ClientSettings): readonly Group[] {
  const groups = all.filter((group) => groupFits(group, VERSION.tls13));
  const classical = groups.find(({ postQuantum }) => !postQuantum);
  if (classical && classicalShareOnly) return [classical];
  return hello?.keyShares?.(groups) ?? groups.filter((group, i) => i === 0 || group === classical);
}

export function* makeShares(settings: ClientSettings, groups: readonly Group[]): Flow<ReadonlyMap<Group, OwnShare>> {
  const made = new Map<GroupExchange, OwnShare>();
  const shares = new Map<Group, OwnShare>();
  for (const group of groups) shares.set(group, yield* group.exchange.offer(settings, made));
  return shares;
}

function earlyDataFor(
  { earlyData: data, alpn = [] }: ClientSettings,
  psk: OfferedPsk,
  suites: readonly CipherSuite[],
): Offer['earlyData'] {
  const session = psk.session as SessionState;
  const suite = suiteOf(session, suites);
  const fits = data && session.maxEarlyData > 0 && data.length <= session.maxEarlyData;
  return fits && suite && (session.alpn === null || alpn.includes(session.alpn)) ? { data, suite, psk } : null;
}
