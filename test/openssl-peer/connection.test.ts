// What an established connection can do, with OpenSSL on the other side.
import { createHash, randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { TicketKeys } from '../../src/engine/index.ts';
import { MODERN_VERSIONS, suitesFor } from '../support/combinations.ts';
import { closedByPeer, heard, hex } from '../support/loopback.ts';
import {
  converse,
  converseAndClose,
  meet,
  nodeClient,
  nodeServer,
  PAIRINGS,
  sClient,
  sServer,
} from '../support/openssl-peers.ts';
import { pki } from '../support/pki.ts';

const SUITES = MODERN_VERSIONS.flatMap((version) => suitesFor(version, 'p256').map((suite) => ({ version, suite })));

function keyUpdateCounter() {
  const counts = { sent: 0, received: 0 };
  const trace = ({ name, direction }) => name === 'KeyUpdate' && counts[direction]++;
  return { counts, trace };
}

describe.each(PAIRINGS)('$name', (pairing) => {
  test.each([false, true])('we change keys, with requestPeer %s', async (requestPeer) => {
    const { counts, trace } = keyUpdateCounter();
    const meeting = await meet(pairing, { trace });
    await converse(meeting);
    for (let round = 0; round < 2; round++) {
      meeting.us.connection.updateKeys({ requestPeer });
      await converse(meeting);
    }
    expect(counts).toEqual({ sent: 2, received: requestPeer ? 2 : 0 });
  });

  test('keys change by themselves at the limit', async () => {
    const { counts, trace } = keyUpdateCounter();
    const meeting = await meet(pairing, { trace, recordsPerKey: 4 });
    for (let round = 0; round < 13; round++) await converse(meeting);
    expect(counts.sent).toBeGreaterThanOrEqual(3);
  });

  test.each(MODERN_VERSIONS)("the key log equals the peer's in %s", async (version) => {
    const lines = [];
    const meeting = await meet(pairing, { keyLog: (line) => lines.push(line) }, { version });
    await converseAndClose(meeting);
    expect(lines).toHaveLength(version === 'TLSv1.3' ? 5 : 1);
    expect(lines.sort()).toEqual((await meeting.peer.keyLog()).sort());
  });
});

describe.each([sServer, sClient])('$name', (pairing) => {
  test.each([
    ['k', 0],
    ['K', 1],
  ])('the peer changes keys with the command %s', async (command, sent) => {
    const { counts, trace } = keyUpdateCounter();
    const meeting = await meet(pairing, { trace });
    await converse(meeting);
    meeting.peer.send(`${command}\n`);
    await meeting.us.until(() => counts.received === 1);
    await converse(meeting);
    expect(counts).toEqual({ sent, received: 1 });
  });

  test.each(MODERN_VERSIONS)("the exporter equals the peer's in %s", async (version) => {
    const meeting = await meet(
      pairing,
      {},
      { version, args: ['-keymatexport', 'EXPERIMENTAL-a', '-keymatexportlen', 40] },
    );
    await converse(meeting);
    const ours = hex(meeting.us.connection.exportKeyingMaterial('EXPERIMENTAL-a', 40));
    await converseAndClose(meeting);
    expect(await meeting.peer.finished()).toContain(ours.toUpperCase());
  });
});

describe.each([nodeServer, nodeClient])('$name', (pairing) => {
  const serving = pairing.role === 'server';

  describe.each(SUITES)('$suite', (theirs) => {
    test('many records pass each way', async () => {
      const { us, peer } = await meet(pairing, {}, theirs);
      const text = randomBytes(150_000).toString('hex');
      await converse({ us, peer });
      us.write(text);
      peer.send(text);
      await Promise.all([peer.heard(text), heard(us, text)]);
      expect(us.received().subarray(-text.length).toString()).toBe(text);
    });

    test("exporters equal the peer's, with a context, an empty one and none", async () => {
      const { us, peer } = await meet(pairing, {}, theirs);
      await converse({ us, peer });
      for (const context of [Buffer.from('context'), Buffer.alloc(0), undefined]) {
        const expected = (await peer.socket).exportKeyingMaterial(100, 'EXPERIMENTAL-b', context);
        expect(hex(us.connection.exportKeyingMaterial('EXPERIMENTAL-b', 100, context))).toBe(hex(expected));
      }
    });
  });

  describe.each(MODERN_VERSIONS)('%s', (version) => {
    test("the channel bindings equal the peer's, also after resumption", async () => {
      const link = await pairing.open({ version });
      const endPoint = createHash('sha256').update(pki.server().credential.chain[0].der).digest('hex');
      let ours = serving ? { ticketKeys: new TicketKeys() } : {};
      for (const resumed of [false, true]) {
        const { us, peer } = await link.connect(ours);
        expect((await converse({ us, peer })).resumed).toBe(resumed);
        const socket = await peer.socket;
        const binding = (type) => us.connection.channelBinding(type) && hex(us.connection.channelBinding(type));
        // The first Finished is the client's in a full handshake, and the server's in a resumed one.
        const firstFinished = serving === resumed ? socket.getPeerFinished() : socket.getFinished();
        expect(binding('tls-unique')).toBe(version === 'TLSv1.3' ? null : hex(firstFinished));
        expect(binding('tls-exporter')).toBe(
          hex(socket.exportKeyingMaterial(32, 'EXPORTER-Channel-Binding', Buffer.of())),
        );
        expect(binding('tls-server-end-point')).toBe(endPoint);
        if (!serving) ours = { session: us.sessions.at(-1) };
      }
    });

    test('we go on reading after we close', async () => {
      const { us, peer } = await meet(pairing, {}, { version });
      await converse({ us, peer });
      us.close();
      await peer.finished();
      (await peer.socket).end('the last word');
      await closedByPeer(us);
      expect(String(us.received())).toMatch(/the last word$/);
    });

    test('we go on writing after the peer closes', async () => {
      const { us, peer } = await meet(pairing, {}, { version });
      await converse({ us, peer });
      await peer.close();
      await closedByPeer(us);
      expect(us.connection.writable).toBe(true);
      us.write('the last word');
      await peer.heard('the last word');
    });

    test('an end without close_notify is told apart', async () => {
      const { us, peer } = await meet(pairing, {}, { version });
      await converse({ us, peer });
      (await peer.socket).destroy();
      await us.until(() => us.ended);
      expect(us.events.at(-1).type).toBe('truncated');
    });
  });
});
