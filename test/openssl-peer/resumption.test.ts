// Tickets, session IDs and early data, with OpenSSL on the other side.
import { describe, expect, test } from 'vitest';
import { MemorySessionStore, Session, TicketKeys } from '../../src/engine/index.ts';
import { trusted } from '../support/engine.ts';
import { temporaryFile } from '../support/loopback.ts';
import { converse, converseAndClose, nodeServer, PAIRINGS, sClient, sServer } from '../support/openssl-peers.ts';
import { pki } from '../support/pki.ts';

const MEANS = [
  { means: 'TLS 1.3 tickets', version: 'TLSv1.3', store: false },
  { means: 'TLS 1.3 tickets that name a stored session', version: 'TLSv1.3', store: true },
  { means: 'TLS 1.2 tickets', version: 'TLSv1.2', store: false },
  { means: 'TLS 1.2 session IDs', version: 'TLSv1.2', store: true },
];

const lastSession = (us) => Session.deserialize(us.sessions.at(-1).serialize());

/** Makes three connections, each offering the session of the one before, and gives what each established. */
async function threeTimes(pairing, ours, theirs) {
  const link = await pairing.open({ ...theirs, connections: 3 });
  const infos = [];
  for (let config = ours; infos.length < 3; ) {
    const { us, peer } = await link.connect(config);
    infos.push(await converseAndClose({ us, peer }));
    // node:tls sends no new ticket after a resumption.
    if (us.sessions.length > 0) config = { ...ours, session: lastSession(us) };
  }
  return infos;
}

describe.each(PAIRINGS)('$name', (pairing) => {
  const serving = pairing.role === 'server';
  const keeper = (store) =>
    serving && (store ? { sessionStore: new MemorySessionStore() } : { ticketKeys: new TicketKeys() });

  // A node:tls server has no stored sessions in TLS 1.3.
  const possible = MEANS.filter(({ version, store }) => !(pairing === nodeServer && store && version === 'TLSv1.3'));

  test.each(possible)('resumes by $means, and keeps both identities', async ({ version, store }) => {
    const [ours, identity] = serving ? [pki.server(), pki.client()] : [pki.client(), pki.server()];
    const infos = await threeTimes(
      pairing,
      { credentials: [ours.credential], verify: trusted, ...keeper(store) },
      { version, identity, demandCertificate: true, noTickets: store && !serving },
    );
    expect(infos.map(({ resumed }) => resumed)).toEqual([false, true, true]);
    for (const { verifiedChain } of infos) expect(verifiedChain[0]).toEqual(identity.credential.chain[0]);
  });

  test('resumes through a HelloRetryRequest', async () => {
    const groups = ['X25519', 'P-384'];
    const ours = serving ? { ...keeper(false), groups: ['P-384'] } : { groups };
    const [, second] = await threeTimes(pairing, ours, { groups: serving ? groups : ['P-384'] });
    expect(second).toMatchObject({ resumed: true, group: { name: 'P-384' } });
  });

  test.each(['TLSv1.3', 'TLSv1.2'])("another server's ticket leads to a full handshake in %s", async (version) => {
    const link = await pairing.open({ version });
    const first = await link.connect({ ...keeper(false) });
    await converseAndClose(first);
    const second = serving
      ? await link.connect(keeper(false))
      : await (await pairing.open({ version })).connect({ session: lastSession(first.us) });
    expect((await converse(second)).resumed).toBe(false);
  });
});

describe('early data', () => {
  const EARLY = '0 sent before the handshake\n';

  test('s_server accepts ours once', async () => {
    const link = await sServer.open({ connections: 3, args: ['-early_data'] });
    const first = await link.connect();
    await converseAndClose(first);
    const ours = { session: lastSession(first.us), earlyData: Buffer.from(EARLY) };
    expect(await converseAndClose(await link.connect(ours))).toMatchObject({ resumed: true, earlyData: 'accepted' });
    expect((await converseAndClose(await link.connect(ours))).earlyData).toBe('rejected');
    expect((await first.peer.finished()).split(EARLY)).toHaveLength(2);
  });

  async function sendEarly(change = {}, groups = undefined) {
    const ours = { sessionStore: new MemorySessionStore(), maxEarlyData: 1024 };
    const link = await sClient.open({ groups, args: ['-early_data', temporaryFile(EARLY)] });
    await converseAndClose(await link.connect(ours));
    const meeting = await link.connect({ ...ours, ...change });
    await converse(meeting);
    return meeting.us;
  }

  test("we accept s_client's, apart from other data", async () => {
    const us = await sendEarly();
    expect(us.info).toMatchObject({ resumed: true, earlyData: 'accepted' });
    expect(String(us.received('earlyData'))).toBe(EARLY);
    expect(String(us.received())).not.toContain(EARLY);
  });

  test.each([
    ['the ticket is unknown', { sessionStore: new MemorySessionStore() }],
    ['it has been turned off', { maxEarlyData: 0 }],
    ['we ask for another hello', { groups: ['P-384'] }],
  ])("we skip s_client's when %s", async (_, change) => {
    const us = await sendEarly(change, ['X25519', 'P-384']);
    expect(us.info.earlyData).toBe('rejected');
    expect(us.eventsOf('earlyData')).toEqual([]);
    expect(String(us.received())).not.toContain(EARLY);
  });
});
