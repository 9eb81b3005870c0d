// Runs BoringSSL's protocol suite, BoGo, against the engine: BOGO_RUNNER=/path/to/runner.test npm run test:bogo
// Arguments go on to the runner, such as -test 'TLS13-*'. PURETLS_TEST_PROVIDER=platform picks the other provider.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, matchesGlob } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GROUPS } from '../../dist/engine/index.js';
import { EXCLUSIONS } from './exclusions.js';
import { runShim } from './shim.js';

const runner = process.env.BOGO_RUNNER;
if (!runner) {
  console.error("Set BOGO_RUNNER to BoringSSL's test runner, ssl/test/runner, as an executable.");
  process.exit(2);
}

/** How many cases were turned down for each flag or feature. */
const lacking = new Map();

const shims = createServer((socket) => {
  let received = '';
  socket.on('error', () => {});
  socket.setEncoding('latin1').on('data', async (text) => {
    received += text;
    const [count, ...args] = received.split('\0').slice(0, -1);
    if (args.length !== Number(count)) return;
    const { status, stdout, stderr = '', missing } = await runShim(args);
    if (missing) lacking.set(missing, (lacking.get(missing) ?? 0) + 1);
    socket.end(stdout ? `${status} 1 ${stdout}\n` : `${status} 2 ${stderr.replaceAll('\n', ' ')}\n`);
  });
});
await once(shims.listen(0, '127.0.0.1'), 'listening');

const folder = mkdtempSync(join(tmpdir(), 'puretls-bogo-'));
const [config, results] = ['config.json', 'results.json'].map((name) => join(folder, name));
writeFileSync(
  config,
  JSON.stringify({ HalfRTTTickets: 0, AllCurves: GROUPS.map(({ id }) => id).filter((id) => id < 0x100) }),
);

// Excluded cases run too, so that an exclusion which is no longer needed shows up.
const child = spawn(
  runner,
  [
    ...[
      '-shim-path',
      fileURLToPath(new URL('shim.sh', import.meta.url)),
      '-shim-config',
      config,
      '-json-output',
      results,
    ],
    ...['-allow-unimplemented', '-pipe', '-num-workers', '8', '-idle-timeout', '10s', ...process.argv.slice(2)],
  ],
  { env: { ...process.env, PURETLS_SHIM_PORT: shims.address().port }, stdio: ['ignore', 'pipe', 'inherit'] },
);
let log = '';
child.stdout.setEncoding('utf8').on('data', (text) => {
  log += text;
});
await once(child, 'close');
const { tests } = JSON.parse(readFileSync(results, 'utf8'));
rmSync(folder, { recursive: true });

const otherTransports = (lacking.get('-dtls') ?? 0) + (lacking.get('-quic') ?? 0);
const counts = { passed: 0, failed: 0, excluded: 0, unimplemented: -otherTransports, 'DTLS or QUIC': otherTransports };
const unused = new Set(EXCLUSIONS.flatMap(({ cases }) => cases));
for (const [name, { actual }] of Object.entries(tests)) {
  const pattern = actual === 'FAIL' && EXCLUSIONS.flatMap(({ cases }) => cases).find((glob) => matchesGlob(name, glob));
  const outcome = actual === 'PASS' ? 'passed' : actual === 'SKIP' ? 'unimplemented' : pattern ? 'excluded' : 'failed';
  counts[outcome]++;
  unused.delete(pattern);
  if (outcome === 'failed') {
    const report = log.split(`FAILED (${name})`)[1]?.split(/^(?:PASSED|FAILED|UNIMPLEMENTED) /m)[0];
    console.log(`FAILED ${name}: ${report?.replace(/\s+/g, ' ')}`);
  }
}
console.log(
  `Unimplemented: ${[...lacking]
    .sort((a, b) => b[1] - a[1])
    .map(([what, count]) => `${what} (${count})`)
    .join(', ')}`,
);
if (process.argv.length === 2) for (const pattern of unused) console.log(`No case needs the exclusion ${pattern}`);
console.log(
  Object.entries(counts)
    .map(([outcome, count]) => `${count} ${outcome}`)
    .join(', '),
);
process.exit(counts.failed > 0 ? 1 : 0);
