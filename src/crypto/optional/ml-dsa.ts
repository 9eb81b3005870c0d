/** ML-DSA (FIPS 204) from @noble/post-quantum: the pure form, with an empty context, as X.509 and TLS use it. */
import { copy, EMPTY } from '../../wire/bytes.ts';
import { orNull } from '../attempt.ts';
import { parameterSet } from './ml-dsa-sets.ts';
import type { KeyAlgorithm, MlDsaName, OptionalPrivateKey } from './types.ts';

export const ML_DSA_SEED_LENGTH = 32;

export interface MlDsaAlgorithm extends KeyAlgorithm {
  /** @internal The long form of the private key, which a file may hold beside the seed or in its place. */
  expanded(key: OptionalPrivateKey): Uint8Array;
}

function mlDsa(name: MlDsaName): MlDsaAlgorithm {
  const expansions = new WeakMap<OptionalPrivateKey, Uint8Array>();

  function expand(secret: Uint8Array): { publicKey: Uint8Array; secretKey: Uint8Array } {
    const dsa = parameterSet(name);
    if (secret.length === ML_DSA_SEED_LENGTH) return dsa.keygen(secret);
    // The long form repeats what follows from its other parts. A trial signature shows whether they fit.
    const publicKey = orNull(() => dsa.getPublicKey(secret));
    if (publicKey && orNull(() => dsa.verify(dsa.sign(EMPTY, secret, { extraEntropy: false }), EMPTY, publicKey))) {
      return { publicKey, secretKey: secret };
    }
    throw new RangeError(
      `an ${name.toUpperCase()} private key is a seed of 32 bytes, or a consistent expansion of one`,
    );
  }

  const algorithm: MlDsaAlgorithm = {
    name,
    isValid: (publicKey) => publicKey.length === parameterSet(name).lengths.publicKey,
    privateKey(given) {
      const secret = copy(given);
      const { publicKey, secretKey } = expand(secret);
      const key = { type: name, publicKey: { type: name, bytes: publicKey }, secret, algorithm };
      expansions.set(key, secretKey);
      return key;
    },
    generate: (random) => algorithm.privateKey(random(ML_DSA_SEED_LENGTH)),
    expanded: (key) => expansions.get(key) ?? expand(key.secret).secretKey,
    sign: (key, message, random) =>
      parameterSet(name).sign(message, algorithm.expanded(key), { extraEntropy: random(32) }),
    verify(publicKey, message, signature) {
      const dsa = parameterSet(name);
      return orNull(() => dsa.verify(signature, message, publicKey)) ?? false;
    },
  };
  return algorithm;
}

/**
 * ML-DSA-44 keys.
 *
 * @example
 * verifyChain({ leaf, roots, algorithms: [mlDsa44] });
 */
export const mlDsa44: MlDsaAlgorithm = /* @__PURE__ */ mlDsa('ml-dsa-44');

/**
 * ML-DSA-65 keys.
 *
 * @example
 * verifyChain({ leaf, roots, algorithms: [mlDsa65] });
 */
export const mlDsa65: MlDsaAlgorithm = /* @__PURE__ */ mlDsa('ml-dsa-65');

/**
 * ML-DSA-87 keys.
 *
 * @example
 * verifyChain({ leaf, roots, algorithms: [mlDsa87] });
 */
export const mlDsa87: MlDsaAlgorithm = /* @__PURE__ */ mlDsa('ml-dsa-87');
