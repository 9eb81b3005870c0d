// What Node reads only when it is first called: for each part, the modules and the functions through which it is reached.
// Whatever only these reach goes with them. A wrong choice costs time and changes no result.
// The code that reports a failure is in no part: the failure may be that no file can be read.

/** All that the default provider needs for a usual connection, and `platform` doesn't. It is kept in one file. */
export const PRIMITIVES = 'primitives';
/** After a name: a second copy of that module, so that each is shaken down to what its own part uses. */
export const COPY = '?copy';

export const PARTS = {
  [PRIMITIVES]: {
    '@noble/ciphers/aes.js': ['gcm'],
    '@noble/curves/abstract/modular.js': ['Field', 'invert', 'pow'],
    '@noble/curves/abstract/montgomery.js': ['montgomery'],
    'dist/crypto/noble/curve-arithmetic.js': ['arithmeticOf'],
    'dist/crypto/noble/curve25519.js': [
      'ed25519PublicPoint',
      'ed25519Sign',
      'ed25519Verify',
      'isCanonicalEd25519Signature',
      'isValidEd25519Point',
      'x25519KeyPair',
    ],
    'dist/crypto/noble/ecdsa-tables.js': ['ecdsaVerifyRecurring'],
    'dist/crypto/noble/hashes.js': ['hash', 'hmac', 'runningHash'],
  },
  chacha: { '@noble/ciphers/chacha.js': ['chacha20', 'chacha20poly1305'] },
  'aes-modes': { [`@noble/ciphers/aes.js${COPY}`]: ['cbc', 'cfb', 'ctr', 'ecb'] },
  rsa: {
    'dist/crypto/rsa.js': [
      'applyPrivate',
      'applyPublic',
      'isBlock',
      'isValidRsaKey',
      'rsaDecrypt',
      'rsaEncryptPkcs1',
      'rsaSign',
      'rsaSuits',
      'rsaVerify',
    ],
    'dist/crypto/rsa-padding.js': ['encodePkcs1', 'encodePkcs1Encryption', 'encodePss', 'isPssEncoding', 'pssFits'],
  },
  edwards: { '@noble/curves/abstract/edwards.js': ['eddsa', 'edwards'] },
  'ml-dsa': { 'dist/crypto/optional/ml-dsa-sets.js': ['parameterSet'] },

  server: {
    'dist/handshake/legacy/sslv2-hello.js': ['readSslv2Hello'],
    'dist/handshake/server.js': ['serverHandshake'],
  },
  tls12: { 'dist/handshake/tls12/client.js': ['tls12Client'] },
  starttls: {
    'dist/starttls/ldap.js': ['ldap'],
    'dist/starttls/lines.js': ['ftp', 'imap', 'pop3', 'smtp'],
  },
  'cipher-lists': { 'dist/openssl/cipher-list.js': ['parseCipherList'] },
  revocation: {
    'dist/x509/revocation/crl-check.js': ['crlChecker'],
    'dist/x509/revocation/ocsp-response.js': ['parseOcspResponse'],
  },
  profiles: { 'dist/x509/path/profiles.js': ['checkProfile'] },
  extras: {
    'dist/engine/exporters.js': ['channelBinding', 'exportKeyingMaterial'],
    'dist/ssl/basics/certificate-dict.js': ['certificateDict'],
    'dist/ssl/functions/random.js': ['RAND_add', 'RAND_bytes', 'RAND_egd', 'RAND_status'],
    'dist/x509/files/trust-folder.js': ['nameHash', 'trustFolder'],
  },

  keys: {
    'dist/x509/files/identity.js': ['identityOf', 'readIdentity', 'readPkcs12'],
    'dist/x509/files/plain-key.js': ['findKeyBlock', 'isEncrypted', 'parsePrivateKey', 'readPlainPrivateKey'],
    'dist/x509/files/key-parts.js': ['inconsistentKey', 'keyOfSecret', 'rsaKeyOf', 'unusableKey'],
    'dist/x509/files/private-key.js': ['openStoredKey', 'readPrivateKey'],
  },
  'sealed-keys': {
    'dist/x509/files/encryption.js': ['sealedKey', 'sealedPkcs8'],
    'dist/x509/files/jks.js': ['openJks'],
    'dist/x509/files/pkcs12.js': ['openPkcs12'],
  },
  issuing: {
    'dist/x509/issue/crl.js': ['createCrl'],
    'dist/x509/issue/index.js': ['createAuthority', 'createSelfSigned', 'issueCertificate'],
    'dist/x509/issue/request.js': ['createRequest'],
    'dist/x509/issue/write-key.js': ['writePrivateKey'],
    'dist/x509/issue/write-pkcs12.js': ['writePkcs12'],
  },
  libraries: { 'dist/x509/issue/libraries.js': ['libraries'] },
};
