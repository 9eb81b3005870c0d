/** Node 24 or later: the one that the environment names, or else the one that .ci/run installs. */
import { fileURLToPath } from 'node:url';

export const CURRENT_NODE =
  process.env.CURRENT_NODE || fileURLToPath(new URL('../node_modules/.current-node/bin/node', import.meta.url));
