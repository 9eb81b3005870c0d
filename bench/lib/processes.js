// The runtimes, and the worker processes that run on them.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

export const NODE = { name: `Node ${process.versions.node}`, command: process.execPath, flags: ['--expose-gc'] };
const OTHERS = {
  deno: { title: 'Deno', flags: ['run', '--allow-all', '--no-lock', '--v8-flags=--expose-gc'] },
  bun: { title: 'Bun', flags: ['--no-install'] },
};

/** Each stack is told whom to trust, and nothing else may add roots or log keys. */
const { NODE_EXTRA_CA_CERTS, SSL_CERT_FILE, SSL_CERT_DIR, SSLKEYLOGFILE, DENO_CERT, ...inherited } = process.env;
export const ENVIRONMENT = { ...inherited, DENO_NO_UPDATE_CHECK: '1' };

/** The interop tests' copy, or else the one on the PATH, or else `null`. */
export function findRuntime(id) {
  if (id === 'node') return NODE;
  const local = pathOf(`../../test/interop/node_modules/.bin/${id}`);
  const command = existsSync(local) ? local : id;
  const version = spawnSync(command, ['--version'], { encoding: 'utf8', env: ENVIRONMENT }).stdout?.match(/[\d.]+/);
  return version ? { name: `${OTHERS[id].title} ${version[0]}`, command, flags: OTHERS[id].flags } : null;
}

/** A worker that is stuck is stopped, and its figures are reported as failed. */
const PATIENCE_MS = 30_000;

export class Worker {
  #child;
  #lines;

  /** `options.stack` names a file in stacks/, which gets the rest. */
  static async start(runtime, options) {
    const worker = new Worker(runtime);
    try {
      await worker.call('load', options);
    } catch (error) {
      worker.stop();
      throw error;
    }
    return worker;
  }

  constructor({ command, flags }) {
    const stdio = ['pipe', 'pipe', 'inherit'];
    this.#child = spawn(command, [...flags, pathOf('worker.js')], { stdio, env: ENVIRONMENT });
    // `call` reports a worker that has gone.
    this.#child.stdin.on('error', () => {});
    this.#lines = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
  }

  async call(command, argument) {
    this.#child.stdin.write(`${JSON.stringify({ command, argument })}\n`);
    const timer = setTimeout(() => this.#child.kill(), PATIENCE_MS);
    const { value, done } = await this.#lines.next();
    clearTimeout(timer);
    if (done) throw new Error(this.#child.killed ? `no answer in ${PATIENCE_MS / 1000} s` : 'its process ended');
    const { result, error } = JSON.parse(value);
    if (error !== undefined) throw new Error(error);
    return result;
  }

  /** Keeps its main thread on one core, where there is `taskset`. The cores of a shared machine differ in speed. */
  pin(core) {
    spawnSync('taskset', ['--cpu-list', '--pid', String(core), String(this.#child.pid)]);
  }

  stop() {
    this.#child.stdin.end();
  }
}
