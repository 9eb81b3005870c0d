import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { noble } from '../../src/engine/index.ts';
import { spareKeys } from '../../src/engine/spare-keys.ts';
import * as ssl from '../../src/ssl/index.ts';
import { pki } from '../support/pki.ts';
import { echoed, failure, serveTls } from '../support/servers.ts';

/** A context and a slow dial, which note in `events` each key pair and the moment that the stream comes. */
function watched(generateKeyPair = noble.generateKeyPair) {
  const events = [];
  const provider = {
    ...noble,
    generateKeyPair(name, random) {
      events.push(name);
      return generateKeyPair(name, random);
    },
  };
  async function dial([host, port]) {
    await sleep(20);
    events.push('dialled');
    return net.connect(port, host);
  }
  return { events, dial, context: ssl.create_default_context({ cadata: pki.root.pem, provider }) };
}

describe('while connect dials', () => {
  test('it makes the key pairs of its hello, and new ones for each connection', async () => {
    const { address } = await serveTls(undefined, { ecdhCurve: 'X25519' });
    const { events, ...options } = watched();
    for (let i = 0; i < 2; i++) {
      await using socket = await ssl.connect(address, options);
      expect(await echoed(socket)).toBe('hello');
    }
    expect(events).toEqual(['ML-KEM-768', 'X25519', 'dialled', 'X25519', 'dialled']);
  });

  test.each([
    ['TLS 1.2', (context) => Object.assign(context, { maximum_version: ssl.TLSVersion.TLSv1_2 })],
    ['groups of its own', (context) => context.set_groups('X25519')],
  ])('it makes none for a context with %s', async (_, change) => {
    const { address } = await serveTls(undefined, { ecdhCurve: 'X25519' });
    const { events, ...options } = watched();
    change(options.context);
    await (await ssl.connect(address, options)).close();
    expect(events).toEqual(['dialled', 'X25519']);
  });

  test("a provider's failure is that of the handshake, unless the dial fails first", async () => {
    const { events, ...options } = watched(() => {
      throw new Error('the token is unplugged');
    });
    expect((await failure(ssl.connect((await serveTls()).address, options))).message).toMatch('the token is unplugged');
    const dial = () => sleep(20).then(() => Promise.reject(new Error('no route')));
    expect((await failure(ssl.connect(['a.test', 443], { ...options, dial }))).message).toBe('no route');
  });

  test('a dial that fails at once leaves nothing to run', async () => {
    const { events, context } = watched();
    await failure(ssl.connect(['a.test', 443], { context, dial: () => Promise.reject(new Error('no')) }));
    await sleep(20);
    expect(events).toEqual([]);
  });
});

test('no spare key pair is given twice', async () => {
  const take = spareKeys(noble, { classicalShareOnly: true });
  expect((await take('X25519')).publicKey).toHaveLength(32);
  expect([take('X25519'), take('ML-KEM-768')]).toEqual([undefined, undefined]);
});
