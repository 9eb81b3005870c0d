/** The named groups for key exchange, each shaped as a key encapsulation: the client offers, the server answers. */

import { encapsulate, generateKeyPair } from '../../crypto/dispatch.ts';
import type { KemAlgorithm, KeyAlgorithm, KeyExchangeAlgorithm } from '../../crypto/optional/types.ts';
import type { AsyncKeyPair, CurveName, KeyPairName } from '../../crypto/provider.ts';
import { type Task, wait } from '../../crypto/task.ts';
import { VERSION } from '../../record/protection.ts';
import { concat } from '../../wire/bytes.ts';
import { TlsError } from '../../wire/errors.ts';
import type { Environment } from './environment.ts';

export interface Group {
  readonly id: number;
  readonly name: 'X25519MLKEM768' | 'X25519' | CurveName | OptionalGroupName;
  /** The first version that has it. */
  readonly minVersion: number;
  /** @internal The last, if that is not TLS 1.3. */
  readonly maxVersion?: number;
  /** @internal Its shares are large, and many servers lack it. */
  readonly postQuantum?: boolean;
  /** @internal For certificates on the curve, which TLS 1.2 allows by offering the group (RFC 8422 §5.1). */
  readonly keyAlgorithm?: KeyAlgorithm;
  /** @internal */
  readonly exchange: GroupExchange;
}

/** Those of `puretls/optional`. */
export type OptionalGroupName =
  | 'X448'
  | 'secp256k1'
  | `brainpoolP${256 | 384 | 512}r1${'' | 'tls13'}`
  | `ffdhe${2048 | 3072 | 4096 | 6144 | 8192}`
  | `MLKEM${768 | 1024}`
  | 'SecP256r1MLKEM768'
  | 'SecP384r1MLKEM1024';

/** @internal */
export interface GroupExchange {
  /** `made` holds the shares of this hello so far, for groups that have a part in common. */
  offer(environment: Environment, made?: Map<GroupExchange, OwnShare>): Task<OwnShare>;
  /** `null` if the offer is invalid. */
  answer(environment: Environment, offered: Uint8Array): Task<{ publicKey: Uint8Array; secret: Uint8Array } | null>;
}

/** @internal */
export interface OwnShare {
  readonly publicKey: Uint8Array;
  /** `null` if the answer is invalid. */
  secretWith(answer: Uint8Array): Task<Uint8Array | null>;
}

type PairSource = (environment: Environment) => Task<AsyncKeyPair>;

function pairsOf(algorithm: KeyPairName | KeyExchangeAlgorithm): PairSource {
  return ({ provider, random, spareKeys }) => {
    const spare = typeof algorithm === 'string' && spareKeys?.(algorithm);
    return spare ? wait(spare) : generateKeyPair(provider, algorithm, random);
  };
}

/** Only one share is answered, so two groups may use one key pair (draft-ietf-tls-hybrid-design §3.2). */
function offering(source: PairSource): GroupExchange['offer'] {
  return function* (this: GroupExchange, environment, made) {
    const earlier = made?.get(this);
    if (earlier) return earlier;
    const pair = yield* source(environment);
    const share: OwnShare = { publicKey: pair.publicKey, secretWith: (answer) => wait(pair.sharedSecret(answer)) };
    made?.set(this, share);
    return share;
  };
}

/** @internal */
export function diffieHellman(algorithm: KeyPairName | KeyExchangeAlgorithm | PairSource): GroupExchange {
  const source = typeof algorithm === 'function' ? algorithm : pairsOf(algorithm);
  return {
    offer: offering(source),
    *answer(environment, offered) {
      const pair = yield* source(environment);
      const secret = yield* wait(pair.sharedSecret(offered));
      return secret && { publicKey: pair.publicKey, secret };
    },
  };
}

/** @internal */
export function encapsulation(algorithm: 'ML-KEM-768' | KemAlgorithm): GroupExchange {
  return {
    offer: offering(pairsOf(algorithm)),
    *answer({ provider, random }, offered) {
      const result = yield* encapsulate(provider, algorithm, offered, random);
      return result && { publicKey: result.ciphertext, secret: result.secret };
    },
  };
}

/**
 * @internal draft-ietf-tls-ecdhe-mlkem §4: shares and secrets are those of the two parts, joined. `split` is where a
 * share divides, counted from its end if negative, since only the curve's part is as long in both directions.
 */
export function hybrid(first: GroupExchange, second: GroupExchange, split: number): GroupExchange {
  function* secretOf(a: OwnShare, b: OwnShare, answer: Uint8Array): Task<Uint8Array | null> {
    const head = yield* a.secretWith(answer.subarray(0, split));
    const tail = head && (yield* b.secretWith(answer.subarray(split)));
    return head && tail && concat(head, tail);
  }
  return {
    *offer(environment, made) {
      const [a, b] = [yield* first.offer(environment, made), yield* second.offer(environment, made)];
      return { publicKey: concat(a.publicKey, b.publicKey), secretWith: (answer) => secretOf(a, b, answer) };
    },
    *answer(environment, offered) {
      const a = yield* first.answer(environment, offered.subarray(0, split));
      const b = a && (yield* second.answer(environment, offered.subarray(split)));
      return a && b && { publicKey: concat(a.publicKey, b.publicKey), secret: concat(a.secret, b.secret) };
    },
  };
}

function curve(id: number, name: 'X25519' | CurveName): Group {
  return { id, name, minVersion: VERSION.tls10, exchange: diffieHellman(name) };
}

const X25519 = curve(0x001d, 'X25519');
export const P256_ID = 0x0017;

/** In the default order of preference. */
export const GROUPS: readonly Group[] = [
  {
    id: 0x11ec,
    name: 'X25519MLKEM768',
    minVersion: VERSION.tls13,
    postQuantum: true,
    exchange: hybrid(encapsulation('ML-KEM-768'), X25519.exchange, -32),
  },
  X25519,
  curve(P256_ID, 'P-256'),
  curve(0x0018, 'P-384'),
  curve(0x0019, 'P-521'),
];

export function groupFits(group: Group, version: number): boolean {
  const { minVersion, maxVersion = VERSION.tls13 } = group;
  return minVersion <= version && version <= maxVersion;
}

/** What the peer's share gave, if it was valid. */
export function validShare<T>(result: T | null, group: Group): T {
  if (!result) throw new TlsError('BAD_KEY_SHARE', `the peer's ${group.name} key share is invalid`);
  return result;
}
