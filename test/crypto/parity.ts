/** Compares a provider with noble on good and bad input. It needs no test runner, so any runtime can run it. */
import { generatePrivateKey } from '../../src/crypto/generate.ts';
import { noble } from '../../src/crypto/noble/index.ts';
import { nistCurve } from '../../src/crypto/noble/nist-curves.ts';
import { concat, fromHex } from '../../src/wire/bytes.ts';
import { flip, seeded } from './seeded.ts';

const HASHES = ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512'];
const CURVES = ['P-256', 'P-384', 'P-521'];
const data = (length) => seeded('parity')(length);
const keyOf = (type, bits) => generatePrivateKey(type, { bits, random: seeded(type) });

function* symmetricCases() {
  for (const name of HASHES) {
    for (const length of [0, 200]) {
      yield [`${name} ${length}`, (p) => [p.hash(name, data(length)), p.hmac(name, data(length), data(length))]];
    }
  }
  for (const name of ['aes-128-gcm', 'aes-256-gcm', 'chacha20-poly1305']) {
    for (const length of [0, 1, 100, 16385]) {
      const run = (p) => {
        const aead = p.aead(name, data(name === 'aes-128-gcm' ? 16 : 32));
        const buffer = data(5 + length + 16).subarray(5);
        aead.seal(data(12), data(5), buffer);
        const inputs = [buffer, flip(buffer, 0), flip(buffer, -1), buffer.subarray(0, -4)];
        return [buffer, ...inputs.map((sealed) => aead.open(data(12), data(5), sealed))];
      };
      yield [`${name} ${length}`, run];
    }
  }
  for (const length of [16, 32]) {
    yield [`cbc ${length}`, (p) => ['encrypt', 'decrypt'].map((way) => p.cbc(data(length))[way](data(16), data(48)))];
  }
}

function* exchangeCases() {
  for (const name of ['X25519', ...CURVES, 'ML-KEM-768']) {
    const run = (p, random) => {
      const { publicKey, sharedSecret } = p.generateKeyPair(name, random);
      const peer =
        name === 'ML-KEM-768' ? p.encapsulate(publicKey, random).ciphertext : p.generateKeyPair(name, random).publicKey;
      const peers = [peer, flip(peer, -1, 0x80), flip(peer, 0, 2), peer.subarray(1), new Uint8Array(peer.length)];
      return [publicKey, ...peers.map(sharedSecret)];
    };
    yield [name, run];
  }
}

function* signatureCases() {
  const message = data(20);
  const verdicts = (p, algorithm, key, signature, ...others) =>
    [signature, flip(signature, -2), signature.subarray(1), concat(signature, data(1)), ...others].map((candidate) =>
      p.verify(algorithm, key.publicKey, message, candidate),
    );

  const rsa = keyOf('rsa', 1024);
  const ed25519 = keyOf('ed25519');
  for (const [key, algorithm] of [
    [ed25519, { type: 'ed25519' }],
    [rsa, { type: 'rsa-pss', hash: 'sha256', mgfHash: 'sha1', saltLength: 32 }],
    ...[...HASHES, 'none'].map((hash) => [rsa, { type: 'rsa-pkcs1', hash }]),
  ]) {
    const run = (p, random) => {
      const signature = p.sign(algorithm, key, message, random);
      return [signature, ...verdicts(p, algorithm, key, signature)];
    };
    yield [JSON.stringify(algorithm), run];
  }
  yield ['rsaDecrypt', (p, random) => [data(128).with(0, 0), data(127)].map((c) => p.rsaDecrypt(rsa, c, random))];

  const identity = fromHex('01'.padEnd(64, '0'));
  const forAnyMessage = concat(identity, new Uint8Array(32));
  yield [
    'small order',
    (p) => p.verify({ type: 'ed25519' }, { type: 'ed25519', point: identity }, message, forAnyMessage),
  ];

  for (const curve of CURVES) {
    const key = keyOf(curve);
    const { Signature, Point } = nistCurve(curve);
    for (const hash of [...HASHES, 'none']) {
      const algorithm = { type: 'ecdsa', hash };
      const run = (p, random) => {
        const signature = p.sign(algorithm, key, message, random);
        const { r, s } = Signature.fromBytes(signature, 'der');
        const negated = new Signature(r, Point.Fn.neg(s)).toBytes('der');
        return [
          noble.verify(algorithm, key.publicKey, message, signature),
          ...verdicts(p, algorithm, key, signature, negated),
        ];
      };
      yield [`${curve} ${hash}`, run];
    }
  }
}

/** The names of the cases in which `provider` gives another result than noble, or draws differently from `random`. */
export function differencesFromNoble(provider) {
  const outcome = (run, p) => {
    const random = seeded('case');
    return JSON.stringify([run(p, random), random.draws]);
  };
  return [...symmetricCases(), ...exchangeCases(), ...signatureCases()]
    .filter(([, run]) => outcome(run, provider) !== outcome(run, noble))
    .map(([name]) => name);
}
