import { once } from 'node:events';
import Redis from 'ioredis';
import { isOurs, report } from './report.js';

await report(async (settings) => {
  const redis = new Redis({ ...settings, retryStrategy: null });
  await once(redis, 'ready');
  await redis.set('big', 'x'.repeat(1_000_000));
  const counts = await Promise.all(Array.from({ length: 500 }, () => redis.incr(`count ${process.pid}`)));
  const result = { ours: isOurs(redis.stream), length: (await redis.get('big')).length, count: counts.at(-1) };
  await redis.quit();
  return result;
});
