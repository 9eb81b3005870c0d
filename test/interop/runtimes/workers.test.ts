import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import workerd, { compatibilityDate } from 'workerd';
import { pki } from '../../support/pki.ts';
import { SLOW } from '../package-support.ts';
import { ANSWER, recipe } from './support.ts';

let worker = null;

beforeAll(async () => {
  worker = await recipe('workers');
  await worker.bundle();
}, SLOW);

async function serve(serverOptions, config = 'config.capnp') {
  const SERVER = `127.0.0.1:${await worker.server(serverOptions)}`;
  const args = ['serve', config, '--socket-addr=http=127.0.0.1:0', '--control-fd=1', '--verbose'];
  const runtime = worker.start([workerd.default ?? workerd, ...args], { SERVER });
  const [, port] = await runtime.until(/"port":(\d+)\D/);
  return { ...runtime, get: () => fetch(`http://127.0.0.1:${port}`, { headers: { connection: 'close' } }) };
}

test.each(['TLSv1.3', 'TLSv1.2'])('a Worker makes mutual %s connections, side by side', async (maxVersion) => {
  const { get, child, done } = await serve({ maxVersion });
  const answered = async () => (await (await get()).text()) === ANSWER;
  expect([await answered(), ...(await Promise.all([answered(), answered()]))]).toEqual([true, true, true]);
  child.kill();
  expect((await done).stderr).toBe('');
});

test('it refuses a server of another CA', async () => {
  const { cert, key } = pki.server();
  const { get, child, done } = await serve({ cert, key });
  expect((await get()).status).toBe(500);
  child.kill();
  expect((await done).stderr).toContain('trusted root');
});

test("it runs at the latest compatibility date, where Workers have some of Node's modules", async () => {
  const latest = worker.read('config.capnp').replace(/\d{4}-\d\d-\d\d/, compatibilityDate);
  writeFileSync(join(worker.folder, 'latest.capnp'), latest);
  const { get } = await serve({}, 'latest.capnp');
  expect((await (await get()).text()) === ANSWER).toBe(true);
});
