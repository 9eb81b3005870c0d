// Every shape of handshake, as options for both sides. Plain JavaScript, since the fuzzer runs them on dist/ too.

const PSK = new Uint8Array(32).fill(7);

/**
 * `engine` is the module, and `credential(name)` reads one of vectors/pki. A flow that `resumes` first runs once to get
 * a session; `optional` names the messages that its sender is free to leave out.
 */
export function describeFlows(engine, credential, roots) {
  const { CIPHER_SUITES, LEGACY_CIPHER_SUITES, MemorySessionStore, TicketKeys, SSL30, TLS10, TLS12, TLS13 } = engine;
  const suites = [...CIPHER_SUITES, ...LEGACY_CIPHER_SUITES];
  const verify = { roots };

  /** Short lists keep the number of fields, and the work, small. */
  function flow(name, version, suite, { client, server, ...more } = {}) {
    const common = {
      versions: [version],
      cipherSuites: suites.filter((each) => each.name === suite),
      groups: ['X25519', 'P-256'],
      signatureSchemes: ['ecdsa_secp256r1_sha256', 'rsa_pkcs1_sha256'],
      alpn: ['h2'],
    };
    const kind = /^TLS_|ECDSA/.test(suite) ? 'p256' : 'rsa';
    return {
      name: `${version.name} ${name}`,
      optional: [],
      client: { ...common, serverName: 'localhost', verify, ...client },
      server: { ...common, credentials: [credential(`server-${kind}`)], ...server },
      ...more,
    };
  }

  const tls13 = (name, options) => flow(name, TLS13, 'TLS_AES_128_GCM_SHA256', options);
  const tls12 = (name, options) => flow(name, TLS12, 'ECDHE-ECDSA-AES128-GCM-SHA256', options);
  const mutual = (kind) => ({
    client: { credentials: [credential(`client-${kind}`)] },
    server: { verify, clientAuthorities: [roots[0].subject.der] },
    optional: ['CertificateRequest'],
  });
  const psk = {
    client: { verify: undefined, psk: () => ({ identity: 'id', key: PSK }) },
    server: { credentials: [], psk: (identity) => (identity === 'id' ? PSK : null), pskIdentityHint: 'hint' },
    optional: ['ServerKeyExchange'],
  };
  const ticketKeys = new TicketKeys([new Uint8Array(32).fill(1)]);
  // It never forgets, so that one ticket serves every run.
  const reusable = Object.assign(new MemorySessionStore(), { take: MemorySessionStore.prototype.get });
  const stapled = [{ ...credential('server-p256'), ocspResponse: Uint8Array.of(0x30, 3, 10, 1, 3) }];

  return [
    tls13('full'),
    tls13('retry', { server: { groups: ['P-256'] } }),
    tls13('client certificate', mutual('p256')),
    tls13('resumed', { resumes: true, server: { ticketKeys } }),
    tls13('0-RTT', {
      resumes: true,
      client: { earlyData: Uint8Array.of(1, 2, 3) },
      server: { sessionStore: reusable, maxEarlyData: 100 },
    }),
    tls13('external PSK', psk),
    tls13('post-handshake authentication', {
      client: { ...mutual('p256').client, postHandshakeAuth: true },
      server: { verify, postHandshakeAuth: true },
      next: ({ server }) => server.connection.requestClientCertificate(),
      optional: ['CertificateRequest'],
    }),
    tls12('full', { server: { ticketKeys, credentials: stapled }, optional: ['CertificateStatus'] }),
    tls12('client certificate', mutual('p256')),
    tls12('ticket', { resumes: true, server: { ticketKeys } }),
    tls12('session ID', { resumes: true, server: { sessionStore: new MemorySessionStore() } }),
    flow('PSK', TLS12, 'PSK-AES128-GCM-SHA256', psk),
    flow('ECDHE-PSK', TLS12, 'ECDHE-PSK-CHACHA20-POLY1305', { ...psk, optional: [] }),
    flow('RSA', TLS12, 'AES128-SHA256'),
    flow('DHE', TLS12, 'DHE-RSA-AES128-GCM-SHA256'),
    flow('client certificate', TLS10, 'ECDHE-ECDSA-AES128-SHA', {
      ...mutual('p256'),
      server: { ...mutual('p256').server, encryptThenMac: false },
    }),
    flow('client certificate', SSL30, 'AES128-SHA', mutual('p256')),
  ];
}
