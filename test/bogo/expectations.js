// What the runner's -expect-* flags say about a finished handshake.
import assert from 'node:assert/strict';
import { provider, readChain } from './config.js';

const hex = (bytes) => bytes && Buffer.from(bytes).toString('hex');

export function checkHandshake(flags, info, isResume) {
  const expect = (flag, actual, expected = flags[flag]) => {
    if (flags[flag]) assert.deepEqual(actual, expected, `-${flag}: got ${actual}`);
  };
  assert.equal(info.resumed, isResume && !flags['expect-session-miss'], `resumed is ${info.resumed}`);
  assert.equal(info.alpn ?? '', flags['expect-alpn'] ?? flags['select-alpn'] ?? '', `ALPN is ${info.alpn}`);
  expect('expect-version', info.version.id);
  expect('expect-server-name', info.serverName);
  expect('expect-extended-master-secret', info.extendedMasterSecret);
  expect('expect-secure-renegotiation', info.secureRenegotiation);
  expect('expect-no-secure-renegotiation', !info.secureRenegotiation);
  expect('expect-hrr', info.helloRetried);
  expect('expect-no-hrr', !info.helloRetried);
  expect('expect-cipher', info.cipherSuite.id);
  expect(provider.hardwareAes ? 'expect-cipher-aes' : 'expect-cipher-no-aes', info.cipherSuite.id);
  expect('expect-accept-early-data', info.earlyData, 'accepted');
  expect('expect-reject-early-data', info.earlyData !== 'accepted');
  expect('expect-no-offer-early-data', info.earlyData, 'none');
  // BoringSSL says why early data was declined, and we only whether.
  expect('expect-early-data-reason', info.earlyData === 'accepted', flags['expect-early-data-reason'] === 'accept');
  expect('expect-ocsp-response', hex(info.ocspResponse), hex(flags['expect-ocsp-response']));
  if (flags['expect-peer-cert-file']) {
    expect(
      'expect-peer-cert-file',
      info.peerChain.map(({ der }) => hex(der)),
      readChain(flags['expect-peer-cert-file']).map(hex),
    );
  }
  // A resumed BoringSSL reports the original handshake's group and scheme. We report none, as none was used.
  if (!info.resumed || info.group) expect('expect-curve-id', info.group?.id);
  if (!info.resumed) expect('expect-peer-signature-algorithm', info.peerSignatureScheme?.id);
  if (!flags.psk && (!flags.server || flags['require-any-client-certificate']))
    assert(info.peerChain.length > 0, 'no peer chain');
}

/** `session` is the last one that a client got on this connection, and `offered` the one that it came with. */
export function checkSession(flags, info, session, offered) {
  const isNew =
    session !== undefined &&
    hex(session.ticket) + hex(session.id) !== (offered && hex(offered.ticket) + hex(offered.id));
  if (flags['expect-no-session']) assert(!isNew, 'got a session');
  else if (flags['expect-ticket-renewal'] || !(info.resumed || flags['shim-shuts-down'] || flags.psk))
    assert(isNew, 'got no new session');
  if (isNew)
    assert.equal(
      session.maxEarlyData > 0,
      Boolean(flags['expect-ticket-supports-early-data']),
      'early data on the ticket',
    );
}
