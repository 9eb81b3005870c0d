// Cases that we fail on purpose. Each is a feature that we don't offer, or a choice that the RFCs leave to us.
// `cases` matches their names, and `report` what the runner says of a failure that has this reason and no other.

/** The runner wanted us to refuse, and we went on. */
const WENT_ON = /^unexpected success/;

/** We refused too, for the `reason` that we print, and the runner got `alert`. */
const refused = (reason, alert) =>
  new RegExp(`^unexpected error got: stderr: :${reason}:.* local: "remote error: ${alert}" child`);

const FEATURES = [
  {
    reason: '3DES is not offered.',
    cases: /^CBCRecordSplitting(PartialWrite)?-3DES$/,
    report: /no cipher suite supported by both/,
  },
  {
    reason: 'Trust anchor IDs, ticket flags and PAKEs are not offered, so their extensions are skipped unread.',
    cases:
      /^(ExtensionTrailingData-TrustAnchors-ClientHello-Server-.*|TrustAnchors-EmptyID-ClientHello|TLS13-Client-(Empty|Nonminimal)TicketFlags|PAKE-Extension-Duplicate)$/,
    report: WENT_ON,
  },
  {
    reason: 'A server tolerates GREASE, but sends none (RFC 8701 §4.1 leaves that open).',
    cases: /^GREASE-Server-TLS13$/,
    report: /no GREASE ticket extension found/,
  },
  {
    reason: "BoringSSL's private signal for a fault in JDK 11 is in no RFC.",
    cases: /^Client-RejectJDK11DowngradeRandom$/,
    report: WENT_ON,
  },
  {
    reason: 'We never renegotiate without RFC 5746.',
    cases: /^Renegotiate-Client-(NoExt-Allowed|Upgrade)$/,
    report: /unsafe since it lacks renegotiation_info/,
  },
  {
    reason: 'Early data is given up front, and is sent whole or not at all.',
    cases: /^TLS13-EarlyData-TooMuchData-Client-/,
    report: /-expect-accept-early-data: got false/,
  },
  {
    reason: 'Early data is given up front, so the shim has no turn at which to ask too soon for an export.',
    cases: /^NoEarlyKeyingMaterial-Client-InEarlyData-/,
    report: /bad reply contents/,
  },
  {
    reason: 'We report RFC 5746 only where it was used, and TLS 1.3 has no renegotiation.',
    cases: /^(AlwaysReportRenegotiationInfo|EarlyData-Client-VersionAPI)-TLS13$/,
    report: /-expect-secure-renegotiation: got false/,
  },
  {
    reason: 'A connection made with an external key is never resumed, so that changing the key revokes it.',
    cases: /^TLS-(TLS1\d?-.*PSK_WITH_AES|TLS12-.*PSK_WITH_CHACHA20)_.*-(client|server)$/,
    report: /no session to offer|resumed is false/,
  },
];

const DEFAULTS_AND_LIMITS = [
  {
    reason: 'We accept P-521 and Ed25519 by default.',
    cases:
      /^((Client|Server)-VerifyDefault-(ECDSA_P521_SHA512|Ed25519)-TLS1[23]|Ed25519DefaultDisable-No(Accept|Advertise))$/,
    report: WENT_ON,
  },
  {
    reason: 'One list of schemes serves to sign and to verify, and the shim needs this one for signing.',
    cases: /^(Client|Server)-VerifyDefault-ECDSA_SHA1-TLS12$/,
    report: WENT_ON,
  },
  { reason: 'Its chain has 51 certificates, and our limit is 32.', cases: /^LargeMessage$/, report: /limit of 32/ },
  {
    reason: 'We count declined early data without its overhead, as RFC 8446 §4.6.1 does, so this is within our limit.',
    cases: /^SkipEarlyData-(HRR-)?TooMuchData-TLS13$/,
    report: WENT_ON,
  },
];

const CHOICES = [
  {
    reason: "After a renegotiation we report the new handshake's OCSP response, which is the one that was judged last.",
    cases: /^Renegotiation-ChangeAuthProperties$/,
    report: /-expect-ocsp-response: got 05060708/,
  },
  {
    reason: 'Half-close: data may be read after we have sent close_notify (RFC 8446 §6.1).',
    cases: /^Shutdown-Shim-ApplicationData-/,
    report: WENT_ON,
  },
  {
    reason: 'A client with no certificate that fits sends none, and the server refuses that (RFC 8446 §4.4.2).',
    cases:
      /^(Client-Sign(Default)?-(ECDSA_SHA1|RSA_PKCS1_SHA\d+)-TLS13|Client-SignDefault-RSA_PKCS1_SHA256_LEGACY-TLS1[23]|Client-Sign(Default)?-ML-DSA-\d+-TLS12|Client-TLS1[23]-NoSign-RSA_PKCS1_MD5_SHA1|NoEd25519-TLS11-ClientAuth-Sign|NoCommonAlgorithms(-TLS13)?)$/,
    report: /client didn't provide a certificate/,
  },
  {
    reason: 'A client with no certificate that fits sends none, and the server allows that (RFC 5246 §7.4.6).',
    cases: /^(CertificateSelection-Client-.*-MatchNone-.*|CheckClientCertificateTypes)$/,
    report: WENT_ON,
  },
  {
    reason: "The hook judges a session's server once, before early data leaves, and not again when that is declined.",
    cases: /^EarlyData-Reject0RTT-Client-ReverifyFails-/,
    report: WENT_ON,
  },
  {
    reason: 'Before TLS 1.3 the order of suites comes before that of credentials, and this client puts RSA first.',
    cases:
      /^(CertificateSelection-Server-(PreferenceOrder|Async)-TLS|ServerCertificateType-Server-RPKRequested-MultipleRPKsAvailable)-TLS11?(-\w+Callback)?$/,
    report: /-expect-selected-credential: got -?1/,
  },
  {
    reason: "RFC 8879 doesn't forbid a list of algorithms to name one twice.",
    cases: /^DuplicateCertCompressionExt2?-/,
    report: WENT_ON,
  },
  {
    reason: 'We take a share that the client sent rather than retry for a better group (RFC 8446 §4.2.8).',
    cases: /^(SendHelloRetryRequest-2-TLS13|Compliance-cnsa1-202603-\w+-PrefersMLKEM1024)$/,
    report: /expected peer to use curve/,
  },
  {
    reason: 'A client that prefers a classical group sends that share alone (RFC 8446 §4.2.8 leaves it open).',
    cases: /^MLKEMKeyShareIncluded(Second|Third)-/,
    report: /expected 2 key shares, but found 1/,
  },
  {
    reason: "The shim follows the client's order of suites, in TLS 1.3 too.",
    cases: /^TLS13-CipherPreference-Server-AES-ChaCha20$/,
    report: /the cipher suite 4865 !== 4867/,
    withoutNativeAes: true,
  },
  {
    reason: 'A ticket resumes under any suite with the same hash (RFC 8446 §4.6.1).',
    cases: /^Resume-Server-UnofferedCipher-TLS13$/,
    report: /resumed is true/,
  },
  {
    reason: 'A session resumes while its suite is enabled and offered, though a better one is too (RFC 5246 §7.4.1.2).',
    cases: /^Resume-Server-CipherNotPreferred$/,
    report: /resumed is true/,
  },
  {
    reason: 'A second hello may drop its keys (RFC 8446 §4.1.2); we go on without resuming.',
    cases: /^Resume-Server-OmitAllPSKsOnSecondClientHello$/,
    report: /resumed is false/,
  },
  {
    reason: "The runner's hello has a binder of 12 bytes, below RFC 8446 §4.2.11's 32, and we parse it in any version.",
    cases: /^Resume-Server-(TLS1-TLS1|TLS11?-TLS11|TLS1[12]?-TLS1[23])-TLS$/,
    report: /malformed ClientHello: a field has a length of 13/,
  },
  {
    reason:
      "RFC 5246 §E.2 ends SSL 2.0's challenge at 32 bytes. Of a longer one we take the last 32, and BoringSSL the first.",
    cases: /^SendV2ClientHello-(33|48)-/,
    report: /:DECRYPTION_FAILED_OR_BAD_RECORD_MAC:/,
  },
  {
    reason: 'With no supported_groups, the server may choose any curve (RFC 8422 §4).',
    cases: /^NoSupportedCurves$/,
    report: WENT_ON,
  },
  {
    reason: "A client's groups limit key exchange; it may verify with any curve that it has.",
    cases: /^CheckLeafCurve$/,
    report: WENT_ON,
  },
];

/** We refuse these too, but with another alert or error. */
const REFUSALS = [
  {
    reason: 'No RFC names the alert for a duplicate extension; ours is decode_error in every message.',
    cases: /^(HelloRetryRequest-Duplicate(Cookie|Curve)-TLS13|TLS13-DuplicateTicketEarlyDataSupport)$/,
    report: refused('DUPLICATE_EXTENSION', 'error decoding message'),
  },
  {
    reason: 'A corrupt certificate is a bad_certificate (RFC 8446 §6.2).',
    cases: /^GarbageCertificate-/,
    report: refused('BAD_CERTIFICATE', 'bad certificate'),
  },
  {
    reason: "We have RSA-PSS keys, so we refuse not the key but its use with another kind's scheme or suite.",
    cases: /^(RejectPSSKeyType-.*|CertificateCipherMismatch-PSS)$/,
    report: refused('WRONG_(SIGNATURE|CERTIFICATE)_TYPE', 'illegal parameter'),
  },
  {
    reason: 'A misplaced extension is an illegal_parameter (RFC 8446 §4.2).',
    cases: /^(EncryptedExtensionsWithKeyShare-TLS13|TLS-ECH-(GREASE-)?Client-TLS12-RejectRetryConfigs)$/,
    report: refused('MISPLACED_EXTENSION', 'illegal parameter'),
  },
  {
    reason: 'A compression method other than 0 is well-formed, so an illegal_parameter.',
    cases: /^TLS13-HRR-InvalidCompressionMethod$/,
    report: refused('INVALID_COMPRESSION_ALGORITHM', 'illegal parameter'),
  },
  {
    reason: 'A binder below 32 bytes breaks its length range, so it is a decode_error (RFC 8446 §6).',
    cases: /^Resume-Server-BinderWrongLength/,
    report: refused('DECODE_ERROR', 'error decoding message'),
  },
  {
    reason: 'We refuse early_data in a second hello at once (RFC 8446 §4.2.10).',
    cases: /^SkipEarlyData-SecondClientHelloEarlyData-TLS13$/,
    report: refused('BAD_HELLO_RETRY', 'illegal parameter'),
  },
  {
    reason: 'A record of an unexpected type is an unexpected_message (RFC 8446 §5); we try no keys on it.',
    cases: /^UnencryptedEncryptedExtensions$/,
    report: refused('UNEXPECTED_RECORD', 'unexpected message'),
  },
  {
    reason: 'In TLS 1.3 a warning is an error alert (RFC 8446 §6), and gets no alert in reply.',
    cases: /^SendWarningAlerts-TLS13$/,
    report: /the peer sent the alert unexpected_message local: "EOF"/,
  },
];

const RAW_KEYS = [
  {
    reason: 'With no type in common, a server sends unsupported_certificate (RFC 7250 §4.2).',
    cases: /^CertificateSelection-Server-CertificateType-.*-MatchNone-/,
    report: refused('NO_SHARED_CERTIFICATE_TYPE', 'unsupported certificate'),
  },
  {
    reason: 'Where a key is optional, a client with no type in common goes on without one (RFC 7250 §4.2).',
    cases: /^ClientCertificateType-Server-.*-No(Other|Shared)Type-VerifyPeer-/,
    report: WENT_ON,
  },
  {
    reason: 'A client that has only a raw key, and is asked for a certificate, sends none (RFC 8446 §4.4.2).',
    cases: /^ClientCertificateType-Client-OffersRPKOnly-ServerOmitsExtension-TLS1\d?$/,
    report: /-expect-selected-credential: got -1/,
  },
  {
    reason: 'A client should leave out a list that has only X.509 (RFC 7250 §4.1), but no rule has a server refuse it.',
    cases: /^(ServerCertificateType-Server-RejectsDefaultOnly|ClientCertificateType-Server-RejectsInvalidDefaultOnly)-/,
    report: /^unexpected success|:NO_SHARED_CERTIFICATE_TYPE:|the client sent no certificate/,
  },
  {
    reason: 'An empty list of types breaks its length range, so it is a decode_error.',
    cases: /^ClientCertificateType-Server-RejectsInvalidEmptyExtension-/,
    report: refused('DECODE_ERROR', 'error decoding message'),
  },
  {
    reason: 'A certificate in place of a key, or the reverse, is corrupt, and so a bad_certificate (RFC 8446 §6.2).',
    cases: /CertificateType-.*(ClientSentX509InError-.*|ServerIncorrectlySentX509-.*|ServerIncorrectlySentRPK-TLS13)$/,
    report: refused('BAD_CERTIFICATE', 'bad certificate'),
  },
  {
    reason: 'A client that takes both types always prefers a raw key.',
    cases: /^ServerCertificateType-Client-RequestsX509RPK-/,
    report: /offered server certificate types \[2 0\]/,
  },
  {
    reason: "A server that takes both types follows the client's order, which RFC 7250 §4.1 makes its preference.",
    cases: /^ClientCertificateType-Server-(RPKX509Received-X509RPK|X509RPKReceived-RPKX509)Accepted-/,
    report: /server sent client certificate type \[[02]\], but expected/,
  },
  {
    reason: "A certificate for the client's name comes before a raw key.",
    cases: /^ServerCertificateType-Server-(RPKX509|X509RPK)Requested-RPKX509Available-/,
    report: /server sent server certificate type \[0\], but expected \[2\]/,
  },
];

const ECH = [
  {
    reason: 'We serve ECH in shared mode only, so we never act as the backend of another server (RFC 9849 §7.2).',
    cases: /-ECH-Server-ECHInner(-HelloRetryRequest|-NotEmpty)?$/,
    report: /server did not send ECH confirmation/,
  },
  {
    reason: 'Our trace has the hellos that were on the wire, and not the inner ones.',
    cases: /-ECH-(Client|Server)-MessageCallback/,
    report: /-expect-msg-callback: got/,
  },
  {
    reason: 'The outer hello keeps the protocols secret, so the inner one has no ALPN to refer to.',
    cases: /^TLS-ECH-Client-ExpectECHOuterExtensions$/,
    report: /extension 16 not found in ech_outer_extensions/,
  },
];

export const EXCLUSIONS = [...RAW_KEYS, ...ECH, ...FEATURES, ...DEFAULTS_AND_LIMITS, ...CHOICES, ...REFUSALS];
