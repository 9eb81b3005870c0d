// Each fault gives its own error on our side, and OpenSSL sees the alert for it.
import { describe, expect, test } from 'vitest';
import { AEAD_TAG_LENGTH } from '../../src/crypto/provider.ts';
import { ALERTS } from '../../src/engine/index.ts';
import { MESSAGE_TYPES } from '../../src/handshake/messages/message.ts';
import { CONTENT } from '../../src/record/protection.ts';
import { MODERN_VERSIONS, suitesFor } from '../support/combinations.ts';
import { trusted } from '../support/engine.ts';
import { failure } from '../support/loopback.ts';
import { converse, meet, PAIRINGS } from '../support/openssl-peers.ts';
import { pki } from '../support/pki.ts';
import { provider } from '../support/provider.ts';

/** Changes the last byte of a handshake message, if it is of this type. OpenSSL gives each one a record of its own. */
function spoil(message: Uint8Array, type: number) {
  if (message[0] === type) message[3 + Buffer.from(message).readUIntBE(1, 3)] ^= 1;
}

/** Spoils a message just after its decryption, which is as if the peer had encrypted a wrong one. */
function spoilingProvider(type: number) {
  const aead = (name, key) => {
    const real = provider.aead(name, key);
    return {
      seal: (...args) => real.seal(...args),
      open(...args) {
        const plaintext = real.open(...args);
        if (plaintext) spoil(plaintext, type);
        return plaintext;
      },
    };
  };
  return { ...provider, aead };
}

/** Lets `change` alter each whole record before a connection receives it. */
const onEachRecord = (change) => (connection) => {
  const receive = connection.receive.bind(connection);
  let pending = Buffer.alloc(0);
  connection.receive = (bytes) => {
    pending = Buffer.concat([pending, bytes]);
    while (pending.length >= 5 && pending.length >= 5 + pending.readUInt16BE(3)) {
      const record = pending.subarray(0, 5 + pending.readUInt16BE(3));
      pending = pending.subarray(record.length);
      change(record);
      receive(record);
    }
  };
};

async function expectRefusal({ us, peer }, error, alert: number) {
  expect(await failure(us)).toMatchObject({ ...error, alert });
  expect(us.info).toBeNull();
  expect(await peer.alert()).toBe(alert);
}

describe.each(PAIRINGS)('$name', (pairing) => {
  const serving = pairing.role === 'server';
  const theirLeaf = serving ? pki.client : pki.server;

  describe.each(MODERN_VERSIONS)('%s', (version) => {
    test.each([
      ['expired', 'CERT_HAS_EXPIRED', ALERTS.certificate_expired],
      ['unknown-root', 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY', ALERTS.unknown_ca],
      ...(serving ? [] : [['wrong-host', 'HOSTNAME_MISMATCH', ALERTS.bad_certificate]]),
    ])('a certificate that is %s', async (kind, code, alert) => {
      const meeting = await meet(pairing, { verify: trusted }, { version, identity: theirLeaf(kind) });
      await expectRefusal(meeting, { reason: 'CERTIFICATE_VERIFY_FAILED', cause: { code } }, alert);
    });

    test.each(['p256', 'rsa', 'ed25519'])('a forged signature by a key of type %s', async (key) => {
      const theirs = { version, identity: theirLeaf(key) };
      const type =
        version === 'TLSv1.2' && !serving ? MESSAGE_TYPES.ServerKeyExchange : MESSAGE_TYPES.CertificateVerify;
      const inTheClear = onEachRecord((record) => record[0] === CONTENT.handshake && spoil(record.subarray(5), type));
      const meeting =
        version === 'TLSv1.3'
          ? await meet(pairing, { verify: trusted, provider: spoilingProvider(type) }, theirs)
          : await meet(pairing, { verify: trusted }, theirs, inTheClear);
      await expectRefusal(meeting, { reason: 'BAD_SIGNATURE' }, ALERTS.decrypt_error);
    });

    test('a wrong Finished', async () => {
      const meeting = await meet(pairing, { provider: spoilingProvider(MESSAGE_TYPES.Finished) }, { version });
      await expectRefusal(meeting, { reason: 'DIGEST_CHECK_FAILED' }, ALERTS.decrypt_error);
    });

    test.each(suitesFor(version, 'p256'))('a flipped bit under %s', async (suite) => {
      const { us, peer } = await meet(pairing, {}, { version, suite });
      await converse({ us, peer });
      const before = us.received();
      onEachRecord((record) => {
        record[record.length - AEAD_TAG_LENGTH - 1] ^= 1;
      })(us.connection);
      peer.send('3 never delivered\n');
      expect((await failure(us)).reason).toBe('DECRYPTION_FAILED_OR_BAD_RECORD_MAC');
      expect(us.received()).toEqual(before);
      expect(await peer.alert()).toBe(ALERTS.bad_record_mac);
    });
  });
});
