// NIST's Public Key Interoperability Test Suite, in the default profile.
import { describe, expect, test } from 'vitest';
import { verifyChain } from '../../src/x509/verify.ts';
import { sharedVectors } from '../support/shared-vectors.ts';
import { codeOf } from '../x509/helpers.ts';

const suite = sharedVectors('pkits.json');

/** Valid paths that we refuse, as we have no DSA. */
const DSA_CASES = ['4.1.4', '4.1.5'];

/** By section: a path must be refused for the fault that it is there to show. */
const CODES = {
  '4.1': /^(CERT_SIGNATURE_FAILURE|UNSUPPORTED_KEY)$/,
  '4.2': /^CERT_(NOT_YET_VALID|HAS_EXPIRED)$/,
  '4.3': /^UNABLE_TO_GET_ISSUER_CERT_LOCALLY$/,
  '4.4': /CRL|REVOKED/,
  '4.5': /^(CERT_REVOKED|INVALID_CA)$/,
  '4.6': /^(INVALID_CA|PATH_LENGTH_EXCEEDED)$/,
  '4.7': /^(INVALID_CA|KEYUSAGE_NO_CRL_SIGN)$/,
  '4.8': /POLICY/,
  '4.9': /POLICY/,
  '4.10': /POLICY/,
  '4.11': /POLICY/,
  '4.12': /POLICY/,
  '4.13': /^(PERMITTED|EXCLUDED)_VIOLATION$/,
  '4.14': /CRL|REVOKED/,
  '4.15': /CRL|REVOKED/,
  '4.16': /^UNHANDLED_CRITICAL_EXTENSION$/,
};

const policyOid = (name) =>
  name === 'anyPolicy' ? '2.5.29.32.0' : name.replace('NIST-test-policy-', '2.16.840.1.101.3.2.1.48.');

function run(testCase) {
  const [root, ...rest] = testCase.certs.map((name) => Buffer.from(suite.certs[name], 'base64'));
  return codeOf(() =>
    verifyChain({
      leaf: rest.at(-1),
      intermediates: rest.slice(0, -1),
      roots: [root],
      crls: testCase.crls.map((name) => Buffer.from(suite.crls[name], 'base64')),
      purpose: 'any',
      time: new Date(suite.validation_time),
      policy: {
        initial: testCase.initial_policy_set?.map(policyOid),
        requireExplicit: testCase.initial_explicit_policy,
        inhibitMapping: testCase.initial_policy_mapping_inhibit,
        inhibitAny: testCase.initial_inhibit_any_policy,
      },
    }),
  );
}

describe.skipIf(!suite)('PKITS', () => {
  test('247 of 249 are right, and no invalid path is accepted', () => {
    const wrong = suite.cases.filter((testCase) => (run(testCase) === 'OK') !== testCase.valid);
    expect(suite.cases).toHaveLength(249);
    expect(wrong.map(({ number, valid }) => [number, valid])).toEqual(DSA_CASES.map((number) => [number, true]));
  });

  for (const testCase of suite?.cases ?? []) {
    test(`${testCase.number} ${testCase.title}`, () => {
      if (DSA_CASES.includes(testCase.number)) expect(run(testCase)).toBe('UNSUPPORTED_KEY');
      else if (testCase.valid) expect(run(testCase)).toBe('OK');
      else expect(run(testCase)).toMatch(CODES[testCase.number.replace(/\.\d+$/, '')]);
    });
  }
});
