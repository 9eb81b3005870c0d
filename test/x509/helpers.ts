import { expect } from 'vitest';
import { CertificateError } from '../../src/x509/errors.ts';
import { verifyChain } from '../../src/x509/verify.ts';
import { NOW } from './forge.js';

/** The `CertificateError` that `run` throws, or `null`. Any other exception fails the test. */
export function errorOf(run) {
  try {
    run();
    return null;
  } catch (error) {
    if (error instanceof CertificateError) return error;
    throw error;
  }
}

export const codeOf = (run) => errorOf(run)?.code ?? 'OK';

/** Verifies forged certificates: the first is the leaf, the last the root, and those between are the pool. */
export function verify(chain, options = {}) {
  const ders = chain.map(({ der }) => der);
  return verifyChain({ leaf: ders[0], intermediates: ders.slice(1, -1), roots: ders.slice(-1), time: NOW, ...options });
}

/** `'OK'`, or the code of the refusal. */
export const verdict = (chain, options?) => codeOf(() => verify(chain, options));

export const messageOf = (chain, options?) => errorOf(() => verify(chain, options))?.message;

export function expectPath(path, forged) {
  expect(path.map((certificate) => certificate.toPem())).toEqual(forged.map(({ pem }) => pem));
}
