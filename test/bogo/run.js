// Runs BoringSSL's protocol suite, BoGo, against the engine: BOGO_RUNNER=/path/to/runner.test npm run test:bogo
// Arguments go on to the runner, such as -test 'TLS13-*'. PURETLS_TEST_PROVIDER picks platform or webcrypto.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EXCLUSIONS } from './exclusions.js';
import { LACKING } from './lacking.js';
import { provider } from './parameters.js';
import { runShim } from './shim.js';
import { judge } from './verdicts.js';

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
    const cause = args.includes('-dtls') ? '-dtls' : missing;
    if (cause) lacking.set(cause, (lacking.get(cause) ?? 0) + 1);
    socket.end(stdout ? `${status} 1 ${stdout}\n` : `${status} 2 ${stderr.replaceAll('\n', ' ')}\n`);
  });
});
await once(shims.listen(0, '127.0.0.1'), 'listening');

const folder = mkdtempSync(join(tmpdir(), 'puretls-bogo-'));
const [config, results] = ['config.json', 'results.json'].map((name) => join(folder, name));
writeFileSync(config, JSON.stringify({ HalfRTTTickets: 0 }));

// Excluded cases run too, so that each exclusion can be held to its reason.
const child = spawn(
  runner,
  [
    ...['-shim-path', fileURLToPath(new URL('shim.sh', import.meta.url))],
    ...['-shim-config', config, '-json-output', results],
    ...['-allow-unimplemented', '-pipe', '-num-workers', '8', '-idle-timeout', '20s', ...process.argv.slice(2)],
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

const isWhole = !process.argv.some((arg) => ['-test', '-skip'].includes(arg));
const exclusions = EXCLUSIONS.filter(({ withoutNativeAes }) => !(withoutNativeAes && provider.hardwareAes));
const { counts, faults } = judge(tests, log, exclusions, isWhole);
const byReason = new Map();
for (const [cause, count] of lacking) {
  const { reason } = LACKING.find((entry) => entry.cause.test(cause)) ?? {};
  if (reason) byReason.set(reason, (byReason.get(reason) ?? 0) + count);
  else faults.push(`No reason is stated for the ${count} cases that lack ${cause}`);
}
for (const [reason, count] of byReason) console.log(`Unimplemented (${count}): ${reason}`);
for (const fault of faults) console.log(fault);
console.log(
  `${provider.name}:`,
  Object.entries(counts)
    .map(([outcome, count]) => `${count} ${outcome}`)
    .join(', '),
);
process.exit(faults.length > 0 ? 1 : 0);
