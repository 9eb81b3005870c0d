/** Wraps a user's callback without making a synchronous one asynchronous, which `SSLObject` could not wait for. */
import type { Awaitable } from '../handshake/config.ts';

function isThenable<T>(value: Awaitable<T>): value is PromiseLike<T> {
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function';
}

/** Applies `next` to what `call` gives, at once unless that is a promise. `fail` makes the error to throw for its own. */
export function after<T, U>(
  call: () => Awaitable<T>,
  next: (value: T) => Awaitable<U>,
  fail: (error: unknown) => unknown = (error) => error,
): Awaitable<U> {
  const rethrow = (error: unknown): never => {
    throw fail(error);
  };
  let answer: Awaitable<T>;
  try {
    answer = call();
  } catch (error) {
    return rethrow(error);
  }
  return isThenable(answer) ? Promise.resolve(answer).then(next, rethrow) : next(answer);
}
