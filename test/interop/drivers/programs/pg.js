import pg from 'pg';
import { isOurs, report } from './report.js';

await report(async (settings) => {
  const client = new pg.Client({ ...settings, enableChannelBinding: true });
  let mechanism = null;
  client.connection.on('authenticationSASLContinue', () => {
    mechanism = client.saslSession.mechanism;
  });
  await client.connect();
  const { rows } = await client.query(
    "SELECT version, repeat('x', $1) AS big FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
    [1_000_000],
  );
  const ours = isOurs(client.connection.stream);
  await client.end();
  return { ours, mechanism, version: rows[0].version, length: rows[0].big.length };
});
