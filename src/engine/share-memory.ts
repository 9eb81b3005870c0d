/**
 * Which servers have lately passed over our post-quantum key share. Making one takes longer than the rest of a hello, so
 * for a while they get only the classical share. The group stays on offer, and a HelloRetryRequest can ask for it.
 *
 * Nobody on the path can bring that about: we learn only from a finished handshake with an authenticated server.
 */
import type { ClientConfig } from '../handshake/config/config.ts';
import { GROUPS } from '../handshake/parameters/groups.ts';
import type { ConnectionInfo } from '../handshake/results/info.ts';
import { CLASSICAL_SERVER_SECONDS, MAX_REMEMBERED_SERVERS } from '../wire/limits.ts';
import { LruCache } from '../wire/lru.ts';

/** What is known of one server, for one connection. */
export interface ShareHint {
  /** For the option of that name. */
  readonly classicalShareOnly: boolean;
  /** To be called only if the server was authenticated. */
  learn(info: Pick<ConnectionInfo, 'group'>): void;
}

/** When a server last passed over the share, or that it has taken one. */
type Answer = number | 'taken';

const memories = /* @__PURE__ */ new WeakMap<object, LruCache<string, Answer>>();

/**
 * `owner` is whatever holds the roots, and `address` is the one that the caller asked for: two services of one host may
 * differ. There is no hint for a caller that has chosen its groups, shapes its hello or hides it.
 */
export function shareHint(
  owner: object,
  { groups, hello, ech, serverName }: ClientConfig,
  address: readonly [host: string, port: number] | undefined,
): ShareHint | undefined {
  if (!address || groups !== GROUPS || hello || ech) return undefined;
  const memory = memories.get(owner) ?? new LruCache<string, Answer>(MAX_REMEMBERED_SERVERS);
  memories.set(owner, memory);
  const server = JSON.stringify([serverName, ...address]);
  const answer = memory.get(server);
  const age = typeof answer === 'number' ? Date.now() - answer : Infinity;
  const classicalShareOnly = age >= 0 && age < 1000 * CLASSICAL_SERVER_SECONDS;
  return {
    classicalShareOnly,
    learn({ group }): void {
      // One name may stand for many machines. If any takes the share, all get it.
      if (group?.postQuantum) memory.set(server, 'taken');
      else if (!classicalShareOnly && memory.get(server) !== 'taken') memory.set(server, Date.now());
    },
  };
}
