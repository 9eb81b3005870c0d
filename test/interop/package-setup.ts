/** Vitest's global setup: one folder for the run, in which the first test that needs the package packs it. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function setup() {
  const folder = mkdtempSync(join(tmpdir(), 'puretls-packed-'));
  process.env.PURETLS_PACKED = folder;
  return () => rmSync(folder, { recursive: true, force: true });
}
