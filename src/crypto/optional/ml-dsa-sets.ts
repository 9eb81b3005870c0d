/** noble's ML-DSA, behind a function so that the build for Node can leave it unread until a key needs it. */
import { ml_dsa44, ml_dsa65, ml_dsa87 } from '@noble/post-quantum/ml-dsa.js';
import type { MlDsaName } from './types.ts';

export function parameterSet(name: MlDsaName): typeof ml_dsa44 {
  return { 'ml-dsa-44': ml_dsa44, 'ml-dsa-65': ml_dsa65, 'ml-dsa-87': ml_dsa87 }[name];
}
