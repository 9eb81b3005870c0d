/**
 * Every bound on what a peer or a file can make us hold or do. docs/limits.md has the same table.
 * A length is checked against its limit before the bytes are buffered.
 */

const KiB = 1024;
const MiB = 1024 * KiB;

// Records

/** The content of one record (RFC 8446 §5.1). */
export const MAX_PLAINTEXT = 16 * KiB;
/** Records in a row that carry nothing (empty data, a TLS 1.3 ChangeCipherSpec) cost us work and the peer none. */
export const MAX_EMPTY_RECORDS = 32;
/** Warning alerts in a row. */
export const MAX_WARNINGS = 4;
/** AES-GCM is good for 2^24.5 full records under one key (RFC 8446 §5.5). TLS 1.3 changes keys here. */
export const MAX_RECORDS_PER_AES_GCM_KEY = 2 ** 24;
/** Bytes that `Connection.receive` holds unprocessed while a callback is pending, or after the peer's close_notify. */
export const MAX_INPUT_WHILE_WAITING = 1 * MiB;

// Handshakes

/** A handshake message, other than those that carry certificates or their names. */
export const MAX_HANDSHAKE_MESSAGE = 64 * KiB;
/** A Certificate or CertificateRequest message: chains and lists of authorities are the ones that grow. */
export const MAX_CERTIFICATE_MESSAGE = 256 * KiB;
/** Certificates in a peer's chain. */
export const MAX_PEER_CERTIFICATES = 32;
/** KeyUpdate messages with no data between them. */
export const MAX_KEY_UPDATES = 32;
/** Tickets, certificate requests and renegotiations with no data between them. */
export const MAX_POST_HANDSHAKE_MESSAGES = 64;
/** Pre-shared keys in one ClientHello that we look up: each may cost a trip to a store. */
export const MAX_PSK_LOOKUPS = 4;
/** A HelloRetryRequest's cookie, which has to fit in our second hello. */
export const MAX_COOKIE = 8 * KiB;
/** A pre-shared key, its identity or hint, a session context, or a list of ALPN names: each shares a message with more. */
export const MAX_OPTION_LENGTH = 4 * KiB;
/** The names of authorities in our CertificateRequest, whose extensions have 64 KiB in all. */
export const MAX_AUTHORITIES_LENGTH = 63 * KiB;
/** Rejected early data that a server skips, unless it allows more than this itself. */
export const MAX_SKIPPED_EARLY_DATA = 16 * KiB;
/** The peer's Diffie-Hellman modulus: the cost of an exchange grows with its cube. */
export const MAX_DH_BITS = 8192;

// Sessions

/** The life of a session, and of a line of resumptions (RFC 8446 §4.6.1). */
export const MAX_SESSION_SECONDS = 7 * 24 * 3600;
/** How far a client's idea of its ticket's age may be from ours for early data to be taken (RFC 8446 §8.3). */
export const MAX_TICKET_AGE_SKEW_SECONDS = 60;
/** A ticket that we issue or offer, which has to fit in a ClientHello; and a session in a store. */
export const MAX_TICKET = 32 * KiB;
/** Tickets that a server sends after one handshake. */
export const MAX_TICKETS = 32;
/** Sessions in a `MemorySessionStore`, unless it is given another capacity. */
export const SESSION_STORE_ENTRIES = 4096;

// Keys and certificates

/** The cost of a signature check grows with the square of the modulus. */
export const MAX_RSA_BITS = 8192;
/** A larger exponent only makes verification slow. */
export const MAX_RSA_EXPONENT_BITS = 33;
/** Nesting of ASN.1 values. */
export const MAX_ASN1_DEPTH = 32;
/** Intermediates that are not self-issued, unless `maxDepth` says otherwise. */
export const DEFAULT_MAX_CHAIN_DEPTH = 8;
/** Parsed certificates kept for the next handshake, and the size of the largest: real ones are 1 to 7 KB. */
export const CERTIFICATE_CACHE_ENTRIES = 256;
export const MAX_CACHED_CERTIFICATE = 16 * KiB;
/** Unicode normalization is quadratic in a run of combining marks. Longer name attributes are compared without it. */
export const MAX_NORMALIZED_ATTRIBUTE = 256;
/** The work of one `verifyChain`, in the units of path/budget.ts. The longest default path, all P-521, just fits. */
export const VERIFY_WORK_BUDGET = 130_000;
/** How far an OCSP responder's clock may be from ours. Responses are often fresh to the second. */
export const MAX_OCSP_SKEW_SECONDS = 300;
/** The life of an OCSP response that gives no nextUpdate. */
export const MAX_OCSP_AGE_SECONDS = 7 * 24 * 3600;
/** OpenSSL's floor too. How strong a key must be is for the security level to say. */
export const MIN_RSA_BITS = 512;
/** ECDSA public keys whose use is counted, and which get a table if they keep coming back: 0.2 to 0.6 MB each. */
export const MAX_REMEMBERED_ECDSA_KEYS = 32;
/**
 * Uses of a point before it gets a table of multiples. Building one takes as long as several multiplications, and
 * tens of milliseconds in a process that has just started: neither a short-lived process nor a passing key should pay.
 */
export const USES_BEFORE_TABLE = 8;
/**
 * Uses of P-256's base point before its table is widened, which takes a quarter off each signature and is paid back in
 * about as many uses again. On the larger curves, building it would hold a server up for too long.
 */
export const USES_BEFORE_WIDE_TABLE = 256;

// Files

/** A file read from a path. A CRL of a million entries fits; a device that never ends does not. */
export const MAX_FILE_BYTES = 64 * MiB;
/** PEM blocks, or DER values in a row, in one file. Each becomes an object, however few its bytes. */
export const MAX_FILE_BLOCKS = 20_000;
/**
 * Rounds of key derivation that one file may ask for, all its parts together, for each password tried. Loading blocks,
 * so this is some seconds' worth.
 */
export const MAX_KDF_ITERATIONS = 5_000_000;
/** scrypt's table, 128·N·r bytes. OpenSSL stops at the same size. */
export const MAX_SCRYPT_BYTES = 32 * MiB;
/** The key of a PBMAC1. A short one would let wrong passwords pass; a long one multiplies the work of deriving it. */
export const MIN_MAC_KEY_BYTES = 20;
export const MAX_MAC_KEY_BYTES = 64;
/** ASN.1 values in a container that is BER and not DER, each of which becomes an object. Enough for 500 certificates. */
export const MAX_BER_NODES = 50_000;
/** Private keys kept after loading, since deriving a public key costs a millisecond and clients load on every connect. */
export const KEY_CACHE_ENTRIES = 32;

// Sockets

/** Unless `handshake_timeout` says otherwise. */
export const HANDSHAKE_TIMEOUT_SECONDS = 60;
/** Handshakes under way, plus finished ones that nobody has accepted, on one listening socket. */
export const MAX_PENDING_HANDSHAKES = 1024;
/** Decrypted bytes that a socket holds for a slow reader before it pauses the transport. */
export const MAX_BUFFERED_PLAINTEXT = 256 * KiB;
/** Plaintext encrypted for one transport write: enough to spread its cost, and all that a stalled peer ties up. */
export const MAX_WRITE_BATCH = 128 * KiB;
/** Replies (key updates, say) kept for a peer that sends but doesn't read, before we stop reading too. */
export const MAX_UNSENT_REPLIES = 64 * KiB;
/** Bytes taken from a transport that can't be paused, such as a browser's WebSocket, while nobody reads. */
export const MAX_INPUT_WHILE_PAUSED = 64 * MiB;
/** How long closing waits for a transport that takes nothing more. */
export const CLOSE_STALL_SECONDS = 3;
/** How long closing waits for the peer's last words: its own close, or the alert that explains a failed write. */
export const LAST_WORDS_SECONDS = 0.25;
/** How long a closed socket goes on discarding input, so that no reset destroys what the peer has yet to read. */
export const LINGER_SECONDS = 5;
/** What a TCP socket of ours reads at once: into the buffer that it keeps while idle, and when more is waiting. */
export const IDLE_READ_LENGTH = 2 * KiB;
export const BULK_READ_LENGTH = 256 * KiB;
/** The pause after a listener fails to accept, so that a lack of file descriptors doesn't become a busy loop. */
export const ACCEPT_RETRY_SECONDS = 0.1;
/** An entropy-gathering daemon answers from memory, so one that takes this long is stuck. */
export const EGD_TIMEOUT_SECONDS = 10;
/** `max_early_data`: a server holds early data whole until the handshake ends. */
export const MAX_EARLY_DATA = 1 * MiB;

// The stand-in for node:tls

/** Contexts that `connect` keeps per provider, so that repeated options don't load keys and roots again. */
export const CONTEXT_CACHE_ENTRIES = 32;

/** Sessions that an `Agent` or a connector keeps unless `maxCachedSessions` says otherwise. Node's default. */
export const CLIENT_SESSION_CACHE_ENTRIES = 100;

/** How long a server waits for a handshake unless `handshakeTimeout` says otherwise. Node's default. */
export const SERVER_HANDSHAKE_TIMEOUT_MS = 120_000;

/** How long a connector waits for TCP and TLS unless `timeout` says otherwise. undici's default. */
export const CONNECTOR_TIMEOUT_MS = 10_000;

/** How long `end()` with nothing written waits for the handshake, before it ends TCP instead. Node does not wait. */
export const END_BEFORE_HANDSHAKE_MS = 1000;

// The command line

/** All that a server may say before TLS starts. A greeting and a list of extensions take a few hundred bytes. */
export const MAX_STARTTLS_BYTES = 64 * KiB;

/** The head of a request under `serve --http`. Node's own server allows as much. */
export const MAX_HTTP_HEAD = 16 * KiB;

/** Messages that `serve --trace` holds for one client. A handshake has fewer, but keys can be updated for ever. */
export const MAX_HELD_STEPS = 64;

/** How long `--json` and `--show-certs` wait for the server to close, which is when it refuses a client certificate. */
export const PROBE_CLOSE_SECONDS = 2;
