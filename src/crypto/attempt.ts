/** Runs a library call that throws on a peer's bad input, and gives `null` in place of the exception. */
export function orNull<T>(operation: () => T): T | null {
  try {
    return operation();
  } catch {
    return null;
  }
}
