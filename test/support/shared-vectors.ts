/**
 * Public conformance data, which lives outside the repository: in `PURETLS_VECTORS`, or else in ../shared/vectors.
 *
 *   const data = sharedVectors('pkits.json');
 *   describe.skipIf(!data)('PKITS', () => { ... });
 */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The parsed file. If it is missing, says so and gives `null`; under `CI=true`, throws. */
export function sharedVectors(name: string) {
  const folder = process.env.PURETLS_VECTORS || fileURLToPath(new URL('../../../shared/vectors', import.meta.url));
  const file = join(folder, name);
  if (existsSync(file)) return JSON.parse(readFileSync(file, 'utf8'));
  const message = `${file} is missing: set PURETLS_VECTORS to the folder that has it`;
  if (process.env.CI === 'true') throw new Error(message);
  console.warn(`${message}. The tests that need it are skipped.`);
  return null;
}
