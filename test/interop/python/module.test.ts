/** Constants, defaults and conversions agree with CPython's. */
import { writeFileSync } from 'node:fs';
import { rootCertificates } from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as ssl from '../../../src/ssl/index.ts';
import { hex, temporaryFolder } from '../../ssl/peers.ts';
import { pki } from '../../support/pki.ts';
import { attempt, makeContext, python } from './oracle.ts';

const exported = { ...ssl };

test("constants have CPython's values", () => {
  const [{ VerifyMode, VerifyFlags, Options, AlertDescription, SSLErrorNumber, ...theirs }] = python('constants', [[]]);
  const { VERIFY_ALLOW_PROXY_CERTS, ...flags } = VerifyFlags;
  const { OP_ENABLE_KTLS, ...options } = Options;
  expect(exported).toMatchObject({
    VerifyMode,
    VerifyFlags: flags,
    Options: options,
    AlertDescription,
    SSLErrorNumber,
  });
  const names = Object.keys(theirs).filter((name) => !/^(HAS_|OPENSSL_|SOCK_|SOL_|SO_)/.test(name));
  const [shared, lacking] = [names.filter((name) => name in ssl), names.filter((name) => !(name in ssl))];
  expect(shared.length).toBeGreaterThan(60);
  expect(shared.map((name) => [name, exported[name]])).toEqual(shared.map((name) => [name, theirs[name]]));
  expect(lacking.filter((name) => name !== 'OP_ENABLE_KTLS')).toEqual(['VERIFY_ALLOW_PROXY_CERTS']);
});

test.each(['PROTOCOL_TLS', 'PROTOCOL_TLS_CLIENT', 'PROTOCOL_TLS_SERVER'])(
  'a new %s context has the same defaults',
  (name) => {
    const attributes =
      `protocol verify_mode verify_flags check_hostname hostname_checks_common_name options minimum_version
    maximum_version security_level num_tickets post_handshake_auth keylog_filename sni_callback`.split(/\s+/);
    const context = new ssl.SSLContext(exported[name]);
    const ours = Object.fromEntries(attributes.map((attribute) => [attribute, context[attribute]]));
    expect({ ...ours, session_stats: context.session_stats() }).toEqual(
      python('defaults', [[exported[name], attributes]])[0],
    );
  },
);

test('get_default_verify_paths', () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('SSL_CERT_FILE', pki.root.file).stubEnv('SSL_CERT_DIR', temporaryFolder()());
  const built = { openssl_cafile: null, openssl_capath: null };
  expect({ ...ssl.get_default_verify_paths(), ...built }).toEqual({
    ...python('default_verify_paths', [[]])[0],
    ...built,
  });
});

function agree(name, ours, inputs) {
  const theirs = python(
    name,
    inputs.map((input) => [input]),
  );
  expect(inputs.map((input) => [input, attempt(() => ours(input))])).toEqual(
    inputs.map((input, i) => [input, theirs[i]]),
  );
}

test('cert_time_to_seconds', () => {
  const dates = [
    'Jan  5',
    'Jan 05',
    'JaN 5',
    'Jan5',
    'Jan 00',
    'Jan 35',
    'Feb 29',
    'Apr 31',
    'Dec 31',
    'Jon  5',
    ' Jan 5',
  ];
  const clocks = ['09:34:43', '9:4:3', '23:59:60', '23:59:61', '09:34:62', '24:00:00', '09:60:43', '09:34'];
  const ends = [
    '2018 GMT',
    '2024 GmT',
    '1950 GMT',
    '0099 GMT',
    '0000 GMT',
    '9999 GMT',
    '18 GMT',
    '2018 UTC',
    '2018',
    '2018 GMT ',
  ];
  const times = dates.flatMap((date) => clocks.flatMap((clock) => ends.map((end) => `${date} ${clock} ${end}`)));
  agree('cert_time_to_seconds', ssl.cert_time_to_seconds, ['', ...times]);
});

test('DER_cert_to_PEM_cert and PEM_cert_to_DER_cert', () => {
  const encodings = [0, 1, 2, 47, 48, 49, 96, 1000].map((length) => hex(ssl.RAND_bytes(length)));
  agree('der_to_pem', (der) => ssl.DER_cert_to_PEM_cert(Buffer.from(der, 'hex')), encodings);
  const { pem, key } = pki.root;
  const texts = [pem, pem.trim(), `${pem}\n \n`, pem.replaceAll('\n', '\r\n'), ` ${pem}`, `${pem}x`, key, ''];
  agree('pem_to_der', ssl.PEM_cert_to_DER_cert, texts);
});

function agreeOnContext(steps, method, normalize = (answer) => answer) {
  const ours = attempt(() => makeContext(ssl.PROTOCOL_TLS_CLIENT, steps)[method]());
  expect(normalize(ours)).toEqual(normalize(python('ask_context', [[steps, method]])[0]));
}

test("get_ca_certs and cert_store_stats, for all of Node's roots and a leaf", () => {
  const bundle = temporaryFolder()('roots.pem');
  writeFileSync(bundle, [...rootCertificates, pki.server().cert].join('\n'));
  const key = ({ subject, serialNumber }) => JSON.stringify([subject, serialNumber]);
  const sorted = (list) => list.sort((a, b) => (key(a) < key(b) ? -1 : 1));
  agreeOnContext([['load_verify_locations', bundle]], 'get_ca_certs', sorted);
  agreeOnContext([['load_verify_locations', bundle]], 'cert_store_stats');
});

test('get_ciphers', () => {
  const byName = (list) => Object.fromEntries(list.map((suite) => [suite.name, suite]));
  agreeOnContext(
    [['set_ciphers', 'ECDHE+AESGCM:ECDHE+CHACHA20:AES128-SHA:ECDHE-RSA-AES256-SHA384']],
    'get_ciphers',
    byName,
  );
});

test.each([
  ['load_cert_chain', pki.server().certFile, pki.client().keyFile],
  ['load_cert_chain', `${pki.root.file}.missing`],
  ['load_verify_locations', `${pki.root.file}.missing`],
  ['load_verify_locations', pki.root.keyFile],
  ['load_dh_params', pki.root.file],
  ['set_ecdh_curve', 'foo'],
  ['verify_mode', 42],
  ['verify_mode', ssl.CERT_NONE],
  ['minimum_version', 42],
  ['num_tickets', 1],
])('%s fails in the same way (%#)', (...step) => {
  // Where CPython passes on a bare OpenSSL error, its errno is OpenSSL's reason number.
  agreeOnContext([step], 'cert_store_stats', ({ error, reason }) => [error ?? 'no error', reason]);
});
