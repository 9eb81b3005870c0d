import type { AsyncKeyPair, CryptoProvider, KeyPairName, Random } from '../../crypto/provider.ts';

export type Role = 'client' | 'server';

/** @internal Gives a key pair that was made beforehand, if there is one, and never the same one twice. */
export type SpareKeys = (name: KeyPairName) => Promise<AsyncKeyPair> | undefined;

/** What a `TicketSealer` or a key exchange borrows from the connection. */
export interface Environment {
  readonly provider: CryptoProvider;
  readonly random: Random;
  readonly now: () => number;
  /** @internal */
  readonly spareKeys?: SpareKeys;
}
