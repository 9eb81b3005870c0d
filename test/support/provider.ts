/** The provider that the protocol suites run on. vitest.config.js runs them once with each. */
import { noble } from '../../src/crypto/noble/index.ts';

export const provider = noble;
