// Compiles src/ into a clean dist/, a module for each file, which is what bundlers shake best. Node gets a build of its own.
import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { buildLibraries } from './build-libraries.js';
import { buildRoots } from './build-roots.js';
import { buildForNode } from './node-build/index.js';

rmSync('dist', { recursive: true, force: true });
const { status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);
chmodSync('dist/cli/main.js', 0o755);
buildRoots();
await buildLibraries();
await buildForNode();
