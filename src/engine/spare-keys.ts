/** The key pairs of a first hello, made while the client still waits for its stream. They are most of a hello's cost. */
import type { AsyncKeyPair, CryptoProvider, KeyPairName } from '../crypto/provider.ts';
import { systemRandom } from '../crypto/random.ts';
import type { SpareKeys } from '../handshake/parameters/environment.ts';
import type { ShareHint } from './share-memory.ts';

/** For the default groups, which is what a hint stands for. A pair that fails does so in the handshake that takes it. */
export function spareKeys(provider: CryptoProvider, { classicalShareOnly }: ShareHint): SpareKeys {
  const make = async (name: KeyPairName): Promise<AsyncKeyPair> =>
    (provider.asynchronous ?? provider).generateKeyPair(name, systemRandom);
  const names: KeyPairName[] = classicalShareOnly ? ['X25519'] : ['ML-KEM-768', 'X25519'];
  const pairs = new Map(names.map((name) => [name, make(name)]));
  for (const pair of pairs.values()) pair.catch(() => {});
  return (name) => {
    const pair = pairs.get(name);
    pairs.delete(name);
    return pair;
  };
}
