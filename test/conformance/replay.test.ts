// Conversations recorded with OpenSSL: given what it sent, we send the very bytes that it accepted.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as engine from '../../src/engine/index.ts';
import { readIdentity } from '../../src/x509/files/identity.ts';
import { ANSWER, CONVERSATIONS, Player, QUESTION, recordingFile } from '../support/conversations.js';

const ADVICE = 'if this change on the wire is meant, run: npm run build && node scripts/record-conversations.js';

function replay(conversation, pieceLength: number) {
  const { now, connections } = JSON.parse(readFileSync(recordingFile(conversation), 'utf8'));
  const player = new Player({ ...engine, readIdentity }, conversation, now);
  return connections.map((flights) => {
    let unsent = player.open().toString('hex');
    for (const { sent, received } of flights) {
      expect(unsent, ADVICE).toBe(sent ?? '');
      unsent = '';
      const bytes = Buffer.from(received ?? '', 'hex');
      for (let at = 0; at < bytes.length; at += pieceLength) {
        unsent += player.hear(bytes.subarray(at, at + pieceLength)).toString('hex');
      }
    }
    expect(unsent, ADVICE).toBe('');
    return player.outcome;
  });
}

test.each(CONVERSATIONS)('$name', (conversation) => {
  const { name, role, clientKey, retry, resume } = conversation;
  const peerName = role === 'client' ? 'localhost' : clientKey && `client-${clientKey}`;
  const expected = {
    version: name.includes('tls13') ? 'TLSv1.3' : 'TLSv1.2',
    helloRetried: Boolean(retry),
    peer: peerName ? expect.stringContaining(peerName) : null,
    data: role === 'client' ? ANSWER : QUESTION,
    closed: true,
  };
  const outcomes = (resume ? [false, true] : [false]).map((resumed) => ({ ...expected, resumed }));
  expect(replay(conversation, 2 ** 20)).toMatchObject(outcomes);
  // A second time, which also shows that no cache of the first run changes what is sent.
  expect(replay(conversation, 1)).toMatchObject(outcomes);
});
