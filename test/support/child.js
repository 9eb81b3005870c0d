/** A peer's process, with all that it has printed. In JavaScript, so that scripts can use it too. */
import { spawn } from 'node:child_process';

export class Child {
  stdout = '';
  stderr = '';
  /** Resolves with the exit status once the process has ended and its output is complete. */
  exited;
  #process;
  #running = true;
  #waiters = [];

  constructor(command, args, options = {}) {
    this.command = [command, ...args].join(' ');
    this.#process = spawn(command, args.map(String), options);
    this.#process.stdin.on('error', () => {});
    for (const stream of ['stdout', 'stderr']) {
      this.#process[stream].setEncoding('latin1').on('data', (text) => {
        this[stream] += text;
        this.#wake();
      });
    }
    this.exited = new Promise((resolve) => {
      const end = (status) => {
        this.#running = false;
        this.#wake();
        resolve(status);
      };
      this.#process.on('close', end).on('error', (error) => {
        this.stderr += error.message;
        end(null);
      });
    });
  }

  get output() {
    return `${this.stdout}\n${this.stderr}`;
  }

  send(text) {
    this.#process.stdin.write(text);
  }

  endInput() {
    this.#process.stdin.end();
  }

  /** Waits for text or a pattern in the output, and gives the match. Rejects if the process ends first. */
  async printed(wanted) {
    for (;;) {
      const found = typeof wanted === 'string' ? this.output.includes(wanted) : this.output.match(wanted);
      if (found) return found;
      if (!this.#running) throw new Error(`${this.command} ended without printing ${wanted}:\n${this.output}`);
      await new Promise((resolve) => this.#waiters.push(resolve));
    }
  }

  /** Gives the output of a process that ends by itself. Rejects unless its status is 0. */
  async succeeded() {
    const status = await this.exited;
    if (status !== 0) throw new Error(`${this.command} ended with ${status}:\n${this.output}`);
    return this.output;
  }

  async stop() {
    this.#process.kill('SIGKILL');
    await this.exited;
  }

  #wake() {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }
}
