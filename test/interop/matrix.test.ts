// Every modern version, suite, group and key type together, in both roles. Our side allows only the one combination.
import { describe, expect, test } from 'vitest';
import { agreed, COMBINATIONS, clientGroups, pinned } from '../support/combinations.ts';
import { converse, meet, sClient, sServer } from '../support/openssl-peers.ts';
import { pki } from '../support/pki.ts';
import { gnutlsClient, gnutlsServer } from './peers/gnutls.ts';

describe.each([sServer, sClient, gnutlsServer, gnutlsClient])('$name', (pairing) => {
  test.each(COMBINATIONS)('$version $suite $group $key', async (combination) => {
    const { version, key } = combination;
    const theirs = { version, groups: clientGroups(combination) };
    if (pairing.role === 'client') theirs.identity = pki.server(key);
    const meeting = await meet(pairing, pinned(pairing.role, combination), theirs);
    await converse(meeting);
    expect(agreed(meeting.us)).toEqual(combination);
  });
});
