export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Milliseconds of processor time so far: user and system, all threads. */
export function cpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

export async function elapsed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** One large run over the mean of ten small ones, five before it and five after. */
export async function tenfold(run, amount) {
  const times = [];
  for (let i = 0; i <= 10; i++) times.push(await run(i === 5 ? 10 * amount : amount));
  const [large] = times.splice(5, 1);
  return large / (times.reduce((sum, ms) => sum + ms) / 10);
}

/** Bytes that survive a collection: the JavaScript heap, and the buffers outside it. Needs `--expose-gc`. */
export async function liveBytes() {
  // Buffers and closed sockets are released in later tasks.
  for (let pass = 0; pass < 3; pass++) {
    await new Promise((resolve) => setTimeout(resolve, 20));
    if (globalThis.Bun) Bun.gc(true);
    else globalThis.gc();
  }
  const { heapUsed, external } = process.memoryUsage();
  // Bun counts the buffers in its heap.
  return globalThis.Bun ? heapUsed : heapUsed + external;
}
