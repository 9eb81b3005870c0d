// Bare noble, with none of puretls: the cryptography that a TLS 1.3 handshake can't do without, and the record ciphers.
import { urlOf } from './packages.js';

const noble = (path) => import(urlOf(`@noble/${path}.js`));
const { gcm } = await noble('ciphers/aes');
const { chacha20poly1305 } = await noble('ciphers/chacha');
const { x25519 } = await noble('curves/ed25519');
const { p256 } = await noble('curves/nist');
const { hmac } = await noble('hashes/hmac');
const { sha256 } = await noble('hashes/sha2');
const { ml_kem768 } = await noble('post-quantum/ml-kem');

const random = (length) => crypto.getRandomValues(new Uint8Array(length));
const RECORD = 16384;
const [key, nonce, header, message, flight] = [32, 12, 5, 130, 1000].map(random);
const peerShare = x25519.keygen().publicKey;
const signer = p256.keygen();
const signerPoint = p256.getPublicKey(signer.secretKey, false);
const signature = p256.sign(message, signer.secretKey, { format: 'der' });

/** RFC 8446 §7.1 and §7.3, with two tickets: 3 extractions, 7 secrets, 8 keys and IVs, 4 for Finished, 2 for tickets. */
const KEY_SCHEDULE_HMACS = 24;

function symmetricPart() {
  for (let i = 0; i < KEY_SCHEDULE_HMACS; i++) hmac(sha256, key, key);
  sha256.create().update(flight).update(flight).digest();
  // The server's flight; then the client's Finished, the tickets, the request and the reply.
  for (const part of [flight, key, message, message, message]) gcm(key.subarray(16), nonce, header).encrypt(part);
}

function exchange() {
  x25519.getSharedSecret(x25519.keygen().secretKey, peerShare);
}

function verify() {
  if (!p256.verify(signature, message, signerPoint, { format: 'der' })) throw new Error('a signature did not verify');
}

function clientHandshake(signatures) {
  exchange();
  for (let i = 0; i < signatures; i++) verify();
  symmetricPart();
}

export const HANDSHAKES = {
  /** A puretls client offers a stranger an ML-KEM share beside X25519. */
  first() {
    ml_kem768.keygen();
    clientHandshake(3);
  },
  repeat: () => clientHandshake(1),
  resumed: () => clientHandshake(0),
  server() {
    exchange();
    p256.sign(message, signer.secretKey, { format: 'der', extraEntropy: true });
    symmetricPart();
  },
};

/** Opens or seals `bytes` in full records. */
export function runCipher(name, direction, bytes) {
  const bind = () => (name === 'aes' ? gcm(key.subarray(16), nonce, header) : chacha20poly1305(key, nonce, header));
  const plaintext = random(RECORD);
  const sealed = bind().encrypt(plaintext);
  for (let done = 0; done < bytes; done += RECORD) {
    if (direction === 'download') bind().decrypt(sealed);
    else bind().encrypt(plaintext);
  }
}
