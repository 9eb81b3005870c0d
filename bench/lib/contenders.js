// Who is measured. `options` go to the worker; `imports` are those of a whole program; `skips` names the measurements that don't apply.
const ONLY_A_CLIENT = ['resumed', 'server', 'memory', 'program', 'scaling'];
/** Left alone, node:tls takes its groups from the system's OpenSSL configuration, which may put a slow one first. */
const tuning = { ecdhCurve: 'X25519' };

/** In the order of their turns, in which those that the targets compare are neighbours. */
export const CONTENDERS = [
  {
    id: 'noble',
    label: 'bare noble',
    options: { stack: 'noble' },
    skips: ['messages', 'memory', 'cold', 'program', 'scaling'],
  },
  { id: 'puretls', label: 'puretls', options: { stack: 'puretls' }, imports: ['puretls'], skips: [] },
  {
    id: 'platform',
    label: 'puretls, platform',
    options: { stack: 'puretls', provider: 'platform' },
    imports: ['puretls', 'puretls/platform'],
    skips: [],
  },
  // Its memory is OpenSSL's, which the JavaScript heap doesn't show.
  {
    id: 'native',
    label: 'node:tls',
    options: { stack: 'node-tls', tuning },
    imports: ['node:tls'],
    skips: ['memory', 'scaling'],
  },
  // Node 20 parses its bundled roots for the first context, even one with a `ca`, or else before the program starts.
  {
    id: 'native-early',
    label: 'node:tls, its roots read beforehand',
    options: { stack: 'node-tls', tuning },
    rootsBeforehand: true,
    coldOnly: true,
    skips: [],
  },
  // The other servers pass over the post-quantum share, and so get it only now and then.
  ...[
    { id: 'post-quantum', label: 'puretls, post-quantum', options: { stack: 'puretls' } },
    {
      id: 'platform-post-quantum',
      label: 'puretls, platform, post-quantum',
      options: { stack: 'puretls', provider: 'platform' },
    },
  ].map((one) => ({
    ...one,
    server: 'postQuantum',
    nodeOnly: true,
    skips: [...ONLY_A_CLIENT, 'first', 'bulk', 'messages'],
  })),
  {
    id: 'face',
    label: 'puretls/node',
    options: { stack: 'node-tls', face: true },
    imports: ['puretls/node'],
    skips: ['first', 'resumed', 'server', 'chacha', 'scaling', 'memory'],
  },
  {
    id: 'webcrypto',
    label: 'puretls, webcrypto',
    options: { stack: 'puretls', provider: 'webcrypto' },
    skips: ['bulk', 'messages', 'memory', 'program', 'scaling'],
  },
  { id: 'subtls', label: 'subtls (WebCrypto)', options: { stack: 'subtls' }, skips: [...ONLY_A_CLIENT, 'chacha'] },
  {
    id: 'reclaim',
    label: '@reclaimprotocol/tls',
    options: { stack: 'reclaim' },
    nodeOnly: true,
    skips: [...ONLY_A_CLIENT, 'cold'],
  },
  {
    id: 'forge',
    label: 'node-forge (TLS 1.1, RSA, CBC)',
    options: { stack: 'forge' },
    nodeOnly: true,
    server: 'legacy',
    skips: [...ONLY_A_CLIENT, 'cold', 'first', 'chacha'],
  },
  {
    id: 'tcp',
    label: 'plain TCP',
    options: { stack: 'tcp' },
    server: 'plain',
    skips: ['resumed', 'chacha', 'program', 'scaling'],
  },
];

export const RIVAL_PACKAGES = {
  subtls: 'subtls',
  epoxy: '@mercuryworkshop/epoxy-tls',
  reclaim: '@reclaimprotocol/tls',
  forge: 'node-forge',
};
