/**
 * OpenSSL's cipher-list language (openssl-ciphers(1)), on the suites that we have.
 *
 * The state is two ordered lists: the suites chosen so far, and those that a later rule may still choose. A word that
 * we don't know selects nothing, as in OpenSSL, so that `!RC4:!3DES` and lists written for other builds stay valid.
 */

import type { CipherSuite } from '../engine/index.ts';
import { escapeText } from '../wire/escape.ts';
import { SettingError } from './errors.ts';
import {
  aesModeOf,
  allSuites,
  definingVersion,
  hasShortTag,
  isAead,
  isCcm,
  isTls13Suite,
  strengthBits,
} from './suites.ts';

export { describeSuite, type SuiteDescription } from './suites.ts';

export interface CipherList {
  /** TLS 1.2 and older, in order. Empty only beside `addedTls13Suites`. */
  suites: CipherSuite[];
  /** Those of TLS 1.3 that the list names, which join the usual ones. No alias or operator reaches them. */
  addedTls13Suites?: CipherSuite[];
  /** Set by `@SECLEVEL=n`. It is not applied to `suites` here: `resolvePolicy` does that. */
  securityLevel?: number;
}

function aliasesOf(suite: CipherSuite): string[] {
  const exchange = {
    RSA: ['kRSA', 'RSA'],
    DHE: ['kDHE', 'kEDH', 'DH', 'DHE', 'EDH'],
    ECDHE: ['kECDHE', 'kEECDH', 'ECDH', 'ECDHE', 'EECDH'],
    PSK: ['kPSK'],
    'ECDHE-PSK': ['kECDHEPSK'],
  };
  const authentication = { RSA: ['aRSA'], ECDSA: ['aECDSA', 'ECDSA'], PSK: ['aPSK', 'PSK'] };
  const aes = [
    'AES',
    `AES${strengthBits(suite)}`,
    isAead(suite) ? aesModeOf(suite) : 'CBC',
    ...(isCcm(suite) ? [] : ['FIPS']),
  ];
  const { mac, name } = suite.cipher;
  const version = definingVersion(suite);
  return [
    ...(isCcm(suite) ? ['AESCCM', 'COMPLEMENTOFDEFAULT'] : []),
    'ALL',
    'HIGH',
    ...(suite.keyExchange ? exchange[suite.keyExchange.name] : []),
    ...(suite.authentication ? authentication[suite.authentication] : []),
    ...(name === 'chacha20-poly1305' ? ['CHACHA20'] : aes),
    ...(mac === 'sha1' ? ['SHA', 'SHA1'] : mac ? [mac.toUpperCase()] : []),
    ...(version === 'TLSv1.0' ? ['TLSv1', version] : [version]),
  ];
}

let words: Map<CipherSuite, Set<string>> | undefined;

/** Each suite that the language reaches, in OpenSSL's order, with every word that selects it. */
function vocabulary(): Map<CipherSuite, Set<string>> {
  words ??= new Map(
    allSuites()
      .filter((suite) => !isTls13Suite(suite))
      .map((suite) => [suite, new Set([suite.name, suite.standardName, ...aliasesOf(suite)])]),
  );
  return words;
}

function partition(suites: CipherSuite[], selects: (suite: CipherSuite) => boolean): [CipherSuite[], CipherSuite[]] {
  return [suites.filter(selects), suites.filter((suite) => !selects(suite))];
}

function invalid(rule: string, why: string): never {
  throw new SettingError('INVALID_COMMAND', `the cipher list's rule '${escapeText(rule)}' ${why}`);
}

/** Throws a `SettingError` if `text` breaks the syntax or selects no suite. */
export function parseCipherList(text: string): CipherList {
  if (text.startsWith('SUITEB')) invalid(text, 'asks for Suite B mode, which is not supported');
  let chosen: CipherSuite[] = [];
  let available = [...vocabulary().keys()];
  let securityLevel: number | undefined;

  // DEFAULT counts only at the start. `!` and `@` begin a rule even without a separator, as in `DEFAULT@SECLEVEL=1`.
  const rules = text.replace(/^DEFAULT/, 'ALL:').split(/[:;, ]+|(?=[!@])/);
  for (const rule of rules.filter((part) => part !== '')) {
    if (rule === '@STRENGTH') {
      chosen.sort((a, b) => strengthBits(b) - strengthBits(a));
    } else if (/^@SECLEVEL=[0-5]$/.test(rule)) {
      securityLevel = Number(rule.at(-1));
    } else {
      const [, operator, selector] = /^([-+!]?)([\w.=-]+(?:\+[\w.=-]+)*)$/.exec(rule) ?? [];
      if (selector === undefined) invalid(rule, 'is not a name, an alias, @STRENGTH or @SECLEVEL=0 to 5');
      const required = selector.split('+');
      const selects = (suite: CipherSuite): boolean => required.every((word) => vocabulary().get(suite)?.has(word));
      const [hit, kept] = partition(chosen, selects);
      // Only a rule that speaks of CCM adds a suite with a 64-bit tag; or after DEFAULT, any CCM suite.
      const isHeldBack = (suite: CipherSuite): boolean =>
        !operator && !selector.includes('CCM') && (text.startsWith('DEFAULT') ? isCcm : hasShortTag)(suite);
      const [fresh, left] = partition(available, (suite) => selects(suite) && !isHeldBack(suite));
      if (operator === '+') chosen = [...kept, ...hit];
      else if (operator === '-') [chosen, available] = [kept, [...hit, ...available]];
      else if (operator === '!') [chosen, available] = [kept, left];
      else [chosen, available] = [[...chosen, ...fresh], left];
    }
  }
  const added = allSuites().filter((suite) => isTls13Suite(suite) && rules.includes(suite.name));
  if (chosen.length === 0 && !added.some(isCcm)) {
    throw new SettingError('NO_CIPHER_MATCH', `the cipher list '${escapeText(text)}' selects no suite that we have`);
  }
  return {
    suites: chosen,
    ...(added.length > 0 && { addedTls13Suites: added }),
    ...(securityLevel !== undefined && { securityLevel }),
  };
}
