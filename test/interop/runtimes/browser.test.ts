import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../cli/support.ts';
import { pki } from '../../support/pki.ts';
import { PEERS, SLOW } from '../package-support.ts';
import { ANSWER, recipe } from './support.ts';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

let site = null;
let browser = null;

beforeAll(async () => {
  site = await recipe('browsers');
  await site.bundle();
  mkdirSync(join(site.folder, 'node_modules'));
  symlinkSync(join(PEERS, 'ws'), join(site.folder, 'node_modules/ws'));
  const executablePath = process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  browser = await chromium.launch({ executablePath, args: FLAGS });
  return () => browser.close();
}, SLOW);

/** Calls the recipe's `request` in a page, through the recipe's tunnel. */
async function request(serverOptions, { allowedOrigin = undefined, ...overrides } = {}) {
  const files = http.createServer(({ url }, response) => {
    const [type, body] =
      url === '/bundle.js' ? ['text/javascript', site.read('bundle.js')] : ['text/html', '<!doctype html>'];
    response.writeHead(200, { 'content-type': type, 'content-security-policy': "script-src 'self'" }).end(body);
  });
  const origin = `http://${await listen(files)}`;
  const tunnel = site.start([
    process.execPath,
    'tunnel.js',
    '0',
    await site.server(serverOptions),
    allowedOrigin ?? origin,
  ]);
  const [, port] = await tunnel.until(/listening on (\d+)\n/);

  const page = await browser.newPage();
  onTestFinished(() => page.close());
  await page.goto(origin);
  const [ca, cert, key] = ['ca.pem', 'alice.pem', 'alice.key'].map(site.read);
  const settings = JSON.stringify({ tunnel: `ws://127.0.0.1:${port}`, ca, cert, key, ...overrides });
  return page.evaluate(`import('/bundle.js').then(({ request }) => request(${settings}))`);
}

test.each(['TLSv1.3', 'TLSv1.2'])('a page makes a mutual %s connection', async (maxVersion) => {
  expect((await request({ maxVersion })) === ANSWER).toBe(true);
});

test('it refuses a server of another CA', async () => {
  const { cert, key } = pki.server();
  await expect(request({ cert, key })).rejects.toThrow(/trusted root/);
});

test('it has no roots of its own', async () => {
  await expect(request({}, { ca: undefined })).rejects.toThrow(/cadata/);
});

test('the tunnel refuses another origin', async () => {
  await expect(request({}, { allowedOrigin: 'http://other.test' })).rejects.toThrow(/WebSocket/);
});
