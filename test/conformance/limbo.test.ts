// C2SP's x509-limbo, in the strict profiles.
import { describe, expect, test } from 'vitest';
import { verifyChain } from '../../src/x509/verify.ts';
import { sharedVectors } from '../support/shared-vectors.ts';
import { errorOf } from '../x509/helpers.ts';

const suite = sharedVectors('limbo.json');

/** The leaf is a CA whose key usage is keyCertSign alone, which allows no TLS handshake. OpenSSL refuses it too. */
const NO_TLS_KEY_USAGE = /is not for TLS servers: its key usage/;
/** The leaf's common name is not among its subjectAltNames, which the webpki::cn cases require us to refuse. */
const STRAY_COMMON_NAME = /common name example.com, which is not among its subjectAltNames/;

/** Chains that limbo accepts and we refuse, each with the reason that we must give. */
const DIFFERENCES = {
  'pathlen::validation-ignores-pathlen-in-leaf': NO_TLS_KEY_USAGE,
  'rfc5280::ca-as-leaf': NO_TLS_KEY_USAGE,
  'webpki::nc::nc-permits-dns-san-pattern': STRAY_COMMON_NAME,
  'webpki::san::exact-localhost-ip-san': STRAY_COMMON_NAME,
  'webpki::san::leftmost-wildcard-san': STRAY_COMMON_NAME,
};

function run(testCase, overrides = {}) {
  return errorOf(() =>
    verifyChain({
      leaf: testCase.peer_certificate,
      intermediates: testCase.untrusted_intermediates,
      roots: testCase.trusted_certs,
      hostname: testCase.expected_peer_name?.value,
      purpose: testCase.validation_kind.toLowerCase(),
      time: new Date(testCase.validation_time),
      profile: /^(webpki|online)::/.test(testCase.id) ? 'webpki' : 'rfc5280',
      maxDepth: testCase.max_chain_depth ?? undefined,
      crls: testCase.crls?.length > 0 ? testCase.crls : undefined,
      ...overrides,
    }),
  );
}

describe.skipIf(!suite)('x509-limbo', () => {
  const isValid = (testCase) => testCase.expected_result === 'SUCCESS';

  test('188 of 193 are right, and no invalid chain is accepted', () => {
    const wrong = suite.testcases.filter((testCase) => (run(testCase) === null) !== isValid(testCase));
    expect([suite.testcases.length, wrong.length]).toEqual([193, 5]);
    expect(wrong.every(isValid)).toBe(true);
  });

  test('the default profile accepts every valid chain, when no purpose is asked', () => {
    const refused = suite.testcases.filter(
      (each) => isValid(each) && run(each, { profile: 'default', purpose: 'any' }),
    );
    expect(refused.map(({ id }) => id)).toEqual([]);
  });

  test('the leaves that are CAs pass the strict profile when no purpose is asked', () => {
    const cases = suite.testcases.filter(({ id }) => DIFFERENCES[id] === NO_TLS_KEY_USAGE);
    expect(cases.map((testCase) => run(testCase, { purpose: 'any' }))).toEqual([null, null]);
  });

  for (const testCase of suite?.testcases ?? []) {
    test(testCase.id, () => {
      const error = run(testCase);
      if (testCase.id in DIFFERENCES) expect(error?.message).toMatch(DIFFERENCES[testCase.id]);
      else if (isValid(testCase)) expect(error).toBeNull();
      else expect(error).not.toBeNull();
    });
  }
});
