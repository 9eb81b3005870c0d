import { once } from 'node:events';
import net from 'node:net';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { shareHint } from '../../src/engine/share-memory.ts';
import { GROUPS } from '../../src/handshake/parameters/groups.ts';
import tls from '../../src/node/index.ts';
import * as ssl from '../../src/ssl/index.ts';
import { CLASSICAL_SERVER_SECONDS, MAX_REMEMBERED_SERVERS } from '../../src/wire/limits.ts';
import { frontOf } from '../support/front.ts';
import { pki } from '../support/pki.ts';
import { HOST, keysOf, serve, serveTls, trusting } from '../support/servers.ts';

const [BOTH, CLASSICAL] = ['X25519MLKEM768 X25519', 'X25519'];

/** Each makes a context, and gives a function that connects with it and tells the group. */
const FACES = {
  puretls({ groups, verifies = true } = {}) {
    const context = trusting();
    if (groups) context.set_groups(groups);
    if (!verifies) Object.assign(context, { check_hostname: false, verify_mode: ssl.CERT_NONE });
    return async ({ address }, name = 'localhost') => {
      await using socket = await ssl.connect(address, { context, server_hostname: name });
      return socket.group();
    };
  },
  'puretls/node'({ groups, verifies = true } = {}) {
    const secureContext = tls.createSecureContext({ ca: verifies ? pki.root.pem : [], ecdhCurve: groups });
    return async ({ port }, name = 'localhost') => {
      const servername = net.isIP(name) ? undefined : name;
      const socket = tls.connect({ host: HOST, port, servername, secureContext, rejectUnauthorized: verifies });
      await once(socket, 'secureConnect');
      const group = socket.getEphemeralKeyInfo().name;
      socket.destroy();
      return group;
    };
  },
};

const classicalServer = async () => (await serveTls(undefined, { ecdhCurve: 'X25519' })).port;
const postQuantumServer = async () =>
  (await serve(tls.createServer(keysOf(), (one) => one.on('error', () => {})))).port;

function moveClock(seconds) {
  const now = Date.now();
  vi.spyOn(Date, 'now').mockReturnValue(now + 1000 * seconds);
}

afterEach(() => vi.restoreAllMocks());

describe.each(Object.entries(FACES))('on %s, the post-quantum share', (_, client) => {
  async function sharesOfTwo(options, server = classicalServer) {
    const [front, visit] = [await frontOf(await server()), client(options)];
    await visit(front);
    await visit(front);
    return front.shares;
  }

  test('is left out for a server that has passed it over', async () => {
    expect(await sharesOfTwo()).toEqual([BOTH, CLASSICAL]);
  });

  test('stays for one that takes it', async () => {
    expect(await sharesOfTwo({}, postQuantumServer)).toEqual([BOTH, BOTH]);
  });

  test('stays if the server was not authenticated', async () => {
    expect(await sharesOfTwo({ verifies: false })).toEqual([BOTH, BOTH]);
  });

  test('stays if the caller has named its groups', async () => {
    expect(await sharesOfTwo({ groups: 'X25519MLKEM768:X25519:P-256:P-384:P-521' })).toEqual([BOTH, BOTH]);
  });

  test('stays for another port, another name and another context', async () => {
    const port = await classicalServer();
    const [first, second, visit] = [await frontOf(port), await frontOf(port), client()];
    await visit(first);
    await visit(second);
    await visit(first, HOST);
    await client()(first);
    expect([...first.shares, ...second.shares]).toEqual([BOTH, BOTH, BOTH, BOTH]);
  });

  test('comes back in time, however busy the client is, and at once if the clock is set back', async () => {
    const [front, visit] = [await frontOf(await classicalServer()), client()];
    for (const seconds of [0, CLASSICAL_SERVER_SECONDS - 10, 10, 1, -2]) {
      moveClock(seconds);
      await visit(front);
    }
    expect(front.shares).toEqual([BOTH, CLASSICAL, BOTH, CLASSICAL, BOTH]);
  });

  test('stays for good once any machine at the address has taken it', async () => {
    const [front, visit] = [await frontOf(await postQuantumServer()), client()];
    await visit(front);
    front.behind = await classicalServer();
    await visit(front);
    await visit(front);
    expect(front.shares).toEqual([BOTH, BOTH, BOTH]);
  });

  test('reaches a server that gains ML-KEM and does not ask for it, once that time is up', async () => {
    const [front, visit] = [await frontOf(await classicalServer()), client()];
    await visit(front);
    front.behind = await postQuantumServer();
    expect(await visit(front)).toBe('X25519');
    moveClock(CLASSICAL_SERVER_SECONDS);
    expect(await visit(front)).toBe('X25519MLKEM768');
    expect(front.shares).toEqual([BOTH, CLASSICAL, BOTH]);
  });
});

describe('the memory', () => {
  const config = { groups: GROUPS, serverName: 'a.test' };
  const classical = { group: GROUPS.find(({ postQuantum }) => !postQuantum) };

  test.each([
    ['shapes its hello', { hello: {} }, ['a.test', 443]],
    ['hides its hello', { ech: {} }, ['a.test', 443]],
    ['brings an open stream', {}, undefined],
  ])('has no hint for a caller that %s', (_, more, address) => {
    expect(shareHint({}, { ...config, ...more }, address)).toBeUndefined();
  });

  test('forgets the oldest servers', () => {
    const owner = {};
    const hint = (port) => shareHint(owner, config, ['a.test', port]);
    for (let port = 0; port <= MAX_REMEMBERED_SERVERS; port++) hint(port).learn(classical);
    expect([hint(0).classicalShareOnly, hint(1).classicalShareOnly]).toEqual([false, true]);
  });
});
