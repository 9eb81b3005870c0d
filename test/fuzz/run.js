// A coverage-guided fuzzer for dist/, on V8's block coverage: an input that reaches new code is kept and mutated further.
//
//   npm run fuzz -- [--seconds 300] [--seed 1] [--only TEXT] [--replay FILE]
//
// The corpus and the findings go to a temporary folder. A finding is an exception of the wrong kind, or a slow input.
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { chooser, mutate } from './mutate.js';

/** Reading the coverage costs as much as many runs, so it is read for single inputs only in a batch that found something. */
const BATCH = 128;
/** A key file may ask for some seconds of key derivation. */
const SLOW_SECONDS = 20;
const MAX_INPUT = 20_000;

const text = { type: 'string' };
const { values } = parseArgs({ options: { seconds: text, seed: text, only: text, replay: text } });
const { seconds = 300, seed = Date.now() % 2 ** 31, only = '', replay } = values;

const inspector = new Session();
inspector.connect();
await inspector.post('Profiler.enable');
await inspector.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
// Only code that is loaded after this is counted by blocks.
const targets = (await import('./targets.js')).targets().filter(({ name }) => name.includes(only));
if (targets.length === 0) throw new Error(`no target has '${only}' in its name`);

/** For each function, which characters of its source have run. */
const reached = new Map();

/** Whether anything new has run since the last reading. Unless it is to `remember` that, it stays new. */
async function ranNewCode(remember) {
  const { result } = await inspector.post('Profiler.takePreciseCoverage');
  let isNew = false;
  for (const { scriptId, url, functions } of result) {
    if (!url.includes('/dist/') || url.includes('/node_modules/')) continue;
    for (const { ranges } of functions) {
      const [{ startOffset: start, endOffset: end, count }] = ranges;
      if (count === 0) continue;
      const now = new Uint8Array(end - start);
      for (const range of ranges) now.fill(range.count > 0, range.startOffset - start, range.endOffset - start);
      const key = `${scriptId} ${start}`;
      const before = reached.get(key);
      if (before && now.every((ran, i) => ran <= before[i])) continue;
      isNew = true;
      if (remember)
        reached.set(
          key,
          now.map((ran, i) => ran | before?.[i]),
        );
    }
  }
  return isNew;
}

const folder = mkdtempSync(join(tmpdir(), 'puretls-fuzz-'));
const findings = new Set();
let files = 0;

function save(kind, target, bytes) {
  const path = join(folder, `${kind}-${files++}-${target.name.replace(/\W+/g, '-')}`);
  writeFileSync(path, bytes);
  return path;
}

function execute(target, bytes) {
  const started = performance.now();
  try {
    target.run(bytes);
    if (performance.now() - started > 1000 * SLOW_SECONDS) throw new Error(`it took over ${SLOW_SECONDS} seconds`);
  } catch (error) {
    const { stack = String(error) } = error?.cause ?? error ?? {};
    const place = stack.split('\n').find((line) => line.includes('/dist/')) ?? stack;
    if (!findings.has(place)) console.log(`\nFinding in ${target.name}: ${save('finding', target, bytes)}\n${stack}`);
    findings.add(place);
  }
}

/** Keeps the inputs that reach new code, which it finds by halving. */
async function explore(target, inputs) {
  for (const bytes of inputs) execute(target, bytes);
  if (!(await ranNewCode(inputs.length === 1))) return;
  if (inputs.length === 1) {
    target.corpus.push(inputs[0]);
    save('corpus', target, inputs[0]);
  } else {
    await explore(target, inputs.slice(0, inputs.length / 2));
    await explore(target, inputs.slice(inputs.length / 2));
  }
}

async function fuzz() {
  const below = chooser(Number(seed));
  const pick = (items) => items[below(items.length)];
  for (const target of targets) {
    Object.assign(target, { corpus: target.seeds.map((bytes) => Buffer.from(bytes)), inputs: 0, time: 0 });
    for (const bytes of target.corpus) execute(target, bytes);
  }
  await ranNewCode(true);
  console.log(`Fuzzing ${targets.length} targets for ${seconds} s with the seed ${seed}, in ${folder}`);

  for (const end = performance.now() + 1000 * seconds; performance.now() < end; ) {
    // Streams are many targets of one kind, so each gets a smaller share of the time.
    const spent = ({ time, group }) => (group ? 3 * time : time);
    const target = targets.reduce((least, other) => (spent(other) < spent(least) ? other : least));
    const started = performance.now();
    const next = () => mutate(pick(target.corpus), below, pick(target.grafts ?? target.corpus)).subarray(0, MAX_INPUT);
    await explore(target, Array.from({ length: BATCH }, next));
    target.inputs += BATCH;
    target.time += performance.now() - started;
  }

  const totals = {};
  for (const { name, group = name, inputs, corpus, seeds } of targets) {
    for (const row of [group, 'all']) {
      totals[row] = {
        inputs: (totals[row]?.inputs ?? 0) + inputs,
        kept: (totals[row]?.kept ?? 0) + corpus.length - seeds.length,
      };
    }
  }
  const { all, ...groups } = totals;
  console.table({ ...groups, all });
}

if (replay) for (const target of targets) execute(target, readFileSync(replay));
else await fuzz();
console.log(`${findings.size} findings`);
process.exitCode = findings.size > 0 ? 1 : 0;
