import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import * as ssl from '../../src/ssl/index.ts';
import { frontOf } from '../support/front.ts';
import { HOST, start } from '../support/loopback.ts';
import { keysOf, serveTls, trusting } from '../support/servers.ts';
import { CURRENT_NODE } from './peers/current-node-path.ts';

test("a server that gains ML-KEM, by OpenSSL 3.5's defaults, asks for the share that was left out", async () => {
  const program = fileURLToPath(new URL('peers/node-echo.js', import.meta.url));
  const [, port] = await start(CURRENT_NODE, [program, JSON.stringify({ host: HOST, ...keysOf() })]).printed(
    /port (\d+)\./,
  );
  const [front, context] = [await frontOf((await serveTls(undefined, { ecdhCurve: 'X25519' })).port), trusting()];
  async function group() {
    await using socket = await ssl.connect(front.address, { context });
    return socket.group();
  }

  expect(await group()).toBe('X25519');
  front.behind = Number(port);
  expect([await group(), await group()]).toEqual(['X25519MLKEM768', 'X25519MLKEM768']);
  expect(front.shares).toEqual(['X25519MLKEM768 X25519', 'X25519', 'X25519MLKEM768 X25519']);
});
