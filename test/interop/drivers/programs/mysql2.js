import mysql from 'mysql2/promise';
import { isOurs, report } from './report.js';

await report(async (settings) => {
  const results = [];
  for (let i = 0; i < 2; i++) {
    const connection = await mysql.createConnection({ host: 'localhost', user: 'tester', ...settings });
    await connection.ping();
    const { stream } = connection.connection;
    results.push({ ours: isOurs(stream), resumed: stream.isSessionReused() });
    connection.destroy();
  }
  return { ours: results.every(({ ours }) => ours), resumed: results.map(({ resumed }) => resumed) };
});
