/** The default provider: the noble libraries, and RSA on BigInt. All of it is JavaScript. */
import { modPow } from '../integers.ts';
import type { CryptoProvider, KeyPair, KeyPairName, Random } from '../provider.ts';
import { applyPrivate, applyPublic } from '../rsa.ts';
import { keyOperations } from '../signatures.ts';
import { cbc } from './cbc.ts';
import { aead } from './ciphers.ts';
import { ed25519Sign, ed25519Verify, x25519KeyPair } from './curve25519.ts';
import { ecdhKeyPair } from './ec-keys.ts';
import { ecdsaSign } from './ecdsa.ts';
import { ecdsaVerifyRecurring as ecdsaVerify } from './ecdsa-tables.ts';
import { hash, hmac, runningHash } from './hashes.ts';
import { mlKem768 } from './ml-kem.ts';
import { NIST_CURVES } from './nist-curves.ts';

function generateKeyPair(name: KeyPairName, random: Random): KeyPair {
  if (name === 'X25519') return x25519KeyPair(random);
  return name === 'ML-KEM-768' ? mlKem768.generateKeyPair(random) : ecdhKeyPair(NIST_CURVES[name], random);
}

/** The default of the engine's client, whose bundle needs CBC only with the legacy suites. They bring their own. */
export const nobleWithoutCbc: Omit<CryptoProvider, 'cbc'> = /* @__PURE__ */ ((): Omit<CryptoProvider, 'cbc'> =>
  Object.freeze({
    name: 'noble',
    hardwareAes: false,
    hash,
    runningHash,
    hmac,
    aead,
    generateKeyPair,
    encapsulate: mlKem768.encapsulate,
    modPow,
    ...keyOperations({ hash, applyPublic, applyPrivate, ecdsaSign, ecdsaVerify, ed25519Sign, ed25519Verify }),
  }))();

/**
 * Cryptography in pure JavaScript, the same on every runtime.
 *
 * @example
 * const digest = noble.hash('sha256', new TextEncoder().encode('abc'));
 */
export const noble: CryptoProvider = /* @__PURE__ */ ((): CryptoProvider =>
  Object.freeze({ ...nobleWithoutCbc, cbc }))();
