/** Calls that can't finish yet. Each is a function that is tried again, in order, whenever something has changed. */
import { SocketError } from '../../socket/errors.ts';
import { Timer } from '../../socket/timer.ts';

/** Seconds; `null` waits for ever, and 0 not at all. */
export type Timeout = number | null;

/** Gives the call's result, or `undefined` if there is none yet, or throws its error. */
type Attempt<T> = () => T | undefined;

export function checkTimeout(what: string, seconds: unknown): Timeout {
  if (seconds === null || (typeof seconds === 'number' && seconds >= 0)) return seconds;
  throw new TypeError(`${what} must be null or a number of seconds that is not negative`);
}

export function timedOut(operation: string, seconds: Timeout): SocketError {
  return new SocketError('ETIMEDOUT', `the ${operation} timed out after ${seconds} s`);
}

/** Rejects in a later task, so that a loop which simply tries again still lets I/O happen. */
export function wouldBlock(error: Error): Promise<never> {
  return new Promise((_, reject) => setTimeout(reject, 0, error));
}

/** Rejects if `work` takes too long. */
export function bounded(work: Promise<void>, operation: string, timeout: Timeout): Promise<void> {
  const timer = new Timer();
  return new Promise<void>((resolve, reject) => {
    timer.set(timeout, () => reject(timedOut(operation, timeout)));
    work.then(resolve, reject);
  }).finally(() => timer.clear());
}

export class Waiters {
  /** Each returns whether it is still waiting. */
  #retries: (() => boolean)[] = [];

  /** A call that times out has taken nothing. With a timeout of 0 it rejects with what `want` makes. */
  until<T>(attempt: Attempt<T>, operation: string, timeout: Timeout, want?: () => Error): Promise<T> {
    try {
      const result = attempt();
      if (result !== undefined) return Promise.resolve(result);
    } catch (error) {
      return Promise.reject(error);
    }
    return timeout === 0 && want ? wouldBlock(want()) : this.#enqueue(attempt, operation, timeout);
  }

  wake(): void {
    if (this.#retries.length > 0) this.#retries = this.#retries.filter((retry) => retry());
  }

  #enqueue<T>(attempt: Attempt<T>, operation: string, timeout: Timeout): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = new Timer();
      const retry = (): boolean => {
        try {
          const result = attempt();
          if (result === undefined) return true;
          resolve(result);
        } catch (error) {
          reject(error);
        }
        timer.clear();
        return false;
      };
      this.#retries.push(retry);
      timer.set(timeout, () => {
        this.#retries = this.#retries.filter((other) => other !== retry);
        reject(timedOut(operation, timeout));
      });
    });
  }
}
