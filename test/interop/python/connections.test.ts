/** The same conversation between two `SSLObject`s gives the same answers and errors here as in CPython. */
import { expect, test } from 'vitest';
import * as ssl from '../../../src/ssl/index.ts';
import { pki } from '../../support/pki.ts';
import { bothConverse, converse, HANDSHAKE, makeContext, python } from './oracle.ts';

const { TLSv1_2, TLSv1_3 } = ssl.TLSVersion;
const trusting = ['load_verify_locations', pki.root.file];
const presenting = ({ certFile, keyFile }) => ['load_cert_chain', certFile, keyFile];
const VERSIONS = [
  ['TLS 1.3', ['maximum_version', TLSv1_3]],
  ['TLS 1.2', ['maximum_version', TLSv1_2]],
];

test('cipher() for each TLS 1.2 suite that both have', () => {
  const all = [['set_ciphers', 'ALL:!PSK']];
  const theirs = python('ask_context', [[all, 'get_ciphers']])[0].map(({ name }) => name);
  const suites = makeContext(ssl.PROTOCOL_TLS, all).get_ciphers();
  // CPython has no DHE until it is given parameters.
  const shared = suites.filter(
    ({ name, protocol }) => theirs.includes(name) && protocol !== 'TLSv1.3' && !/^DHE/.test(name),
  );
  expect(shared.length).toBeGreaterThan(15);
  const questions = ['version', 'compression', 'shared_ciphers', 'cipher'].map((method) => ['client', method]);
  const conversations = shared.map(({ name }) => {
    const only = [
      ['maximum_version', TLSv1_2],
      ['set_ciphers', name],
    ];
    const server = [presenting(pki.server(name.includes('ECDSA') ? 'p256' : 'rsa')), ...only];
    return [[trusting, ...only], server, 'localhost', [...HANDSHAKE, ...questions, ['server', 'cipher']]];
  });
  const ours = conversations.map((conversation) => converse(...conversation));
  expect(ours.map((answers) => answers.at(-1)[0])).toEqual(shared.map(({ name }) => name));
  expect(ours).toEqual(python('converse', conversations));
});

test('cipher() in TLS 1.3', () => {
  const script = [...HANDSHAKE, ['server', 'shared_ciphers']];
  const { ours, theirs } = bothConverse([trusting], [presenting(pki.server())], 'localhost', script);
  const modern = (answers) =>
    answers
      .at(-1)
      .filter(([, version]) => version === 'TLSv1.3')
      .sort();
  expect(modern(ours)).toHaveLength(3);
  expect(modern(ours)).toEqual(modern(theirs));
});

/** The first error of each side that is not a request for more bytes. */
function failures(script, answers) {
  const first = (side) => answers.find((answer, i) => script[i][0] === side && answer?.error && answer.errno !== 2);
  return { client: first('client'), server: first('server') };
}

const required = [trusting, ['verify_mode', ssl.CERT_REQUIRED]];
const FAILURES = {
  'an expired certificate': { leaf: 'expired' },
  'an unknown root': { leaf: 'unknown-root' },
  'a wrong name': { leaf: 'wrong-host' },
  'a wrong address': { hostname: '127.0.0.2' },
  'a missing CRL': { client: [['verify_flags', ssl.VERIFY_CRL_CHECK_LEAF]] },
  'no client certificate': { server: required },
  'an expired client certificate': { server: required, client: [presenting(pki.client('expired'))] },
  'an unknown client certificate': { server: required, client: [presenting(pki.client('unknown-root'))] },
  "a server's certificate on a client": { server: required, client: [presenting(pki.server())] },
  'no common version': { client: [['maximum_version', TLSv1_2]], server: [['minimum_version', TLSv1_3]] },
  'no common suite': {
    client: [
      ['maximum_version', TLSv1_2],
      ['set_ciphers', 'aRSA'],
    ],
  },
  'plain HTTP to a server': { before: [['to_server', 'write', 'GET / HTTP/1.1\r\nHost: a\r\n\r\n']] },
  'plain HTTP to a client': { before: [['to_client', 'write', 'HTTP/1.1 400 Bad Request\r\n\r\n']] },
  'a forged record': { after: [['to_server', 'write', `\x17\x03\x03\x00\x30${'x'.repeat(48)}`]] },
  'an oversized record': { after: [['to_server', 'write', '\x17\x03\x03\x7f\xff']] },
};

test.each(VERSIONS.flatMap(([label, version]) => Object.keys(FAILURES).map((name) => [label, name, version])))(
  '%s: %s',
  (_, name, version) => {
    const { leaf = 'p256', hostname = 'localhost', client = [], server = [], before = [], after = [] } = FAILURES[name];
    const script = [...before, ...HANDSHAKE, ['client', 'read'], ...after, ['server', 'read'], ['client', 'read']];
    const steps = [
      [trusting, version, ...client],
      [presenting(pki.server(leaf)), ...server],
    ];
    const { ours, theirs } = bothConverse(...steps, hostname, script);
    const expected = failures(script, theirs);
    expect(expected.client ?? expected.server).toBeDefined();
    if (before.length === 0) expect(failures(script, ours)).toEqual(expected);
    else expect(failures(script, ours)[before[0][0].slice(3)]).toEqual(expected[before[0][0].slice(3)]);
  },
);

test.each(VERSIONS)('%s: reading, writing and unwrapping', (_, version) => {
  const alpn = (...protocols) => ['set_alpn_protocols', protocols];
  const script = [
    ...['cipher', 'version', 'getpeercert', 'pending', 'get_channel_binding'].map((method) => ['client', method]),
    ...HANDSHAKE,
    ['client', 'selected_alpn_protocol'],
    ['client', 'write', 'one'],
    ['client', 'write', 'two'],
    ...[0, 2, 5, 5, 5].flatMap((count) => [
      ['server', 'read', count],
      ['server', 'pending'],
    ]),
    ['server', 'read', -1],
    ['client', 'unwrap'],
    ['to_server', 'write', 'plain'],
    ['server', 'read'],
    ['server', 'unwrap'],
    ['to_server', 'read'],
    ['client', 'unwrap'],
    ['client', 'read'],
    ['client', 'write', 'late'],
  ];
  const steps = [
    [trusting, version, alpn('a', 'b')],
    [presenting(pki.server()), alpn('b', 'a')],
  ];
  const { ours, theirs } = bothConverse(...steps, 'localhost', script);
  expect(ours.map((answer, i) => [script[i], answer])).toEqual(theirs.map((answer, i) => [script[i], answer]));
});
