// Cases that we fail on purpose. Each is a feature that we don't offer, or a choice that the RFCs leave to us.

export const EXCLUSIONS = [
  // Features
  { reason: '3DES is not offered.', cases: ['*3DES*'] },
  { reason: 'P-224 is not offered.', cases: ['*P-224*', '*P224*'] },
  { reason: 'The draft of Kyber is not offered; X25519MLKEM768 replaced it.', cases: ['*Kyber*'] },
  { reason: 'Encrypted ClientHello is not offered.', cases: ['TLS-ECH-Server-ECHInner*'] },
  {
    reason: 'Certificate compression is not offered, so its extension is not parsed.',
    cases: ['DuplicateCertCompressionExt-*'],
  },
  { reason: 'GREASE is tolerated, but not sent.', cases: ['GREASE-Server-TLS13'] },
  {
    reason: "BoringSSL's private signal for a fault in JDK 11 is in no RFC.",
    cases: ['Client-RejectJDK11DowngradeRandom'],
  },
  {
    reason: 'We never renegotiate without RFC 5746.',
    cases: ['Renegotiate-Client-NoExt-Allowed', 'Renegotiate-Client-Upgrade'],
  },
  { reason: 'Renegotiation is on or off; there is no "once".', cases: ['Renegotiate-Client-Once-2'] },
  {
    reason: 'Early data is given up front, and is sent whole or not at all.',
    cases: ['TLS13-EarlyData-TooMuchData-Client-*', 'NoEarlyKeyingMaterial-Client-InEarlyData-TLS13'],
  },
  { reason: 'The engine has no half-finished writes.', cases: ['Renegotiate-Client-UnfinishedWrite'] },
  {
    reason: 'We report RFC 5746 only where it was used, and TLS 1.3 has no renegotiation.',
    cases: ['AlwaysReportRenegotiationInfo-TLS13'],
  },

  {
    reason: 'A connection made with an external key is never resumed, so that changing the key revokes it.',
    cases: ['TLS-TLS1*-*PSK_WITH_*-client', 'TLS-TLS1*-*PSK_WITH_*-server'],
  },

  // Defaults and limits
  {
    reason: 'We accept P-521 and Ed25519 by default, and use one list of schemes to sign and to verify.',
    cases: [
      '*-VerifyDefault-ECDSA_P521_SHA512-*',
      '*-VerifyDefault-Ed25519-*',
      'Ed25519DefaultDisable-*',
      '*-VerifyDefault-ECDSA_SHA1-TLS12',
    ],
  },
  {
    reason: '`strictKeyUsage: false` holds in TLS 1.3 too; RFC 8446 §4.4.2.2 binds the sender.',
    cases: ['RSAKeyUsage-Client-*-AlwaysEnforced-TLS13'],
  },
  { reason: 'Its chain has 51 certificates, and our limit is 32.', cases: ['LargeMessage'] },
  { reason: 'Its host name has a label of 80 characters, and DNS allows 63.', cases: ['ClientHelloPadding'] },
  {
    reason: 'We count declined early data without its overhead, as RFC 8446 §4.6.1 does, so this is within our limit.',
    cases: ['SkipEarlyData-TooMuchData-TLS13', 'SkipEarlyData-HRR-TooMuchData-TLS13'],
  },

  // Choices
  {
    reason: 'Half-close: data may be read after we have sent close_notify (RFC 8446 §6.1).',
    cases: ['Shutdown-Shim-ApplicationData-*'],
  },
  {
    reason: 'A client with no certificate that fits sends none, and lets the server decide (RFC 8446 §4.4.2).',
    cases: [
      'Client-Sign-*-TLS13',
      'Client-*-NoSign-RSA_PKCS1_MD5_SHA1',
      'NoEd25519-TLS11-ClientAuth-Sign',
      'NoCommonAlgorithms',
      'NoCommonAlgorithms-TLS13',
    ],
  },
  {
    reason: 'We take a share that the client sent rather than retry for a better group (RFC 8446 §4.2.8).',
    cases: ['SendHelloRetryRequest-2-TLS13'],
  },
  {
    reason: "The shim follows the client's order of suites, in TLS 1.3 too.",
    cases: ['TLS13-CipherPreference-Server-*'],
  },
  {
    reason: 'A ticket resumes under any suite with the same hash (RFC 8446 §4.6.1).',
    cases: ['Resume-Server-UnofferedCipher-TLS13'],
  },
  {
    reason: 'A second hello may drop its keys (RFC 8446 §4.1.2); we go on without resuming.',
    cases: ['Resume-Server-OmitPSKsOnSecondClientHello'],
  },
  { reason: 'With no supported_groups, the server may choose any curve (RFC 8422 §4).', cases: ['NoSupportedCurves'] },
  {
    reason: "A client's groups limit key exchange; it may verify with any curve that it has.",
    cases: ['CheckLeafCurve'],
  },

  // We refuse these too, but with another alert.
  {
    reason: 'No RFC names the alert for a duplicate extension; ours is decode_error in every message.',
    cases: ['HelloRetryRequest-Duplicate*-TLS13', 'TLS13-DuplicateTicketEarlyDataSupport'],
  },
  { reason: 'A corrupt certificate is a bad_certificate (RFC 8446 §6.2).', cases: ['GarbageCertificate-*'] },
  {
    reason: 'A misplaced extension is an illegal_parameter (RFC 8446 §4.2).',
    cases: ['EncryptedExtensionsWithKeyShare-TLS13'],
  },
  {
    reason: 'A compression method other than 0 is well-formed, so an illegal_parameter.',
    cases: ['TLS13-HRR-InvalidCompressionMethod'],
  },
  {
    reason: 'A binder below 32 bytes breaks its length range, so it is a decode_error.',
    cases: ['Resume-Server-BinderWrongLength*'],
  },
  {
    reason: 'We refuse early_data in a second hello at once (RFC 8446 §4.2.10).',
    cases: ['SkipEarlyData-SecondClientHelloEarlyData-TLS13'],
  },
  {
    reason: 'In TLS 1.3 a warning is an error alert (RFC 8446 §6), and gets no alert in reply.',
    cases: ['SendWarningAlerts-TLS13'],
  },
];
