/** The package as users get it. It is built and packed in a copy of the checkout, so dist/ is never touched. */
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const PEERS = join(ROOT, 'test/interop/node_modules');
export const tool = (name) => join(PEERS, '.bin', name);
export const SLOW = 600_000;

/** No update checks, no crash reports, no colour, and no cache outside the run's folder. */
export const QUIET = {
  NO_COLOR: '1',
  FORCE_COLOR: undefined,
  DO_NOT_TRACK: '1',
  DENO_NO_UPDATE_CHECK: '1',
  DENO_NO_PROMPT: '1',
  DENO_DIR: join(process.env.PURETLS_PACKED, 'deno'),
  BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0',
  npm_config_update_notifier: 'false',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
};

/** Gives standard output, or throws with all that the program said. */
export async function run(cwd, file, ...args) {
  const options = { cwd, env: { ...process.env, ...QUIET } };
  const { stdout } = await promisify(execFile)(file, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** A new folder of the run, outside the checkout. */
export function scratch(name) {
  const folder = join(process.env.PURETLS_PACKED, name);
  mkdirSync(folder);
  return folder;
}

/** What a clone would hold, with the changes that are not yet committed. */
export async function copyCheckout(folder) {
  const files = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0').filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(folder, file));
  }
}

export async function install(folder, source) {
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  await run(folder, 'npm', 'install', source);
}

async function pack(source) {
  await copyCheckout(source);
  symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
  await run(source, 'npm', 'pack');
  const tarball = join(
    source,
    readdirSync(source).find((name) => name.endsWith('.tgz')),
  );
  const project = scratch('project');
  await install(project, tarball);
  return { tarball, project };
}

/** `{ tarball, project }`, where `project` has it installed. Test files share it: whichever makes the folder packs. */
export async function packed() {
  const outcome = join(process.env.PURETLS_PACKED, 'outcome.json');
  const claimed = mkdirSync(join(process.env.PURETLS_PACKED, 'source'), { recursive: true });
  if (claimed) {
    const result = await pack(claimed).catch((error) => ({ error: error.message }));
    writeFileSync(outcome, JSON.stringify(result));
  }
  while (!existsSync(outcome) || readFileSync(outcome).length === 0) await setTimeout(250);
  const { error, ...result } = JSON.parse(readFileSync(outcome, 'utf8'));
  if (error) throw new Error(error);
  return result;
}

/** The fenced blocks of a page of the checkout. */
export function codeBlocks(page) {
  const blocks = readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w*)\n(.*?)^```$/gms);
  return [...blocks].map(([, language, code]) => ({ language, code }));
}
