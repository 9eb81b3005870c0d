/** Limits on records, handshakes and sessions. */
import { KiB, MiB } from './units.ts';

// Records

/** The content of one record (RFC 8446 §5.1). */
export const MAX_PLAINTEXT = 16 * KiB;
/** Records in a row that carry nothing (empty data, a TLS 1.3 ChangeCipherSpec) cost us work and the peer none. */
export const MAX_EMPTY_RECORDS = 32;
/** Warning alerts in a row. */
export const MAX_WARNINGS = 4;
/** AES-GCM is good for 2^24.5 full records under one key (RFC 8446 §5.5). TLS 1.3 changes keys here. */
export const MAX_RECORDS_PER_AES_GCM_KEY = 2 ** 24;
/** AES-CCM uses the cipher twice for each block, and is good for 2^23 (RFC 9147 §4.5.3). */
export const MAX_RECORDS_PER_AES_CCM_KEY = 2 ** 23;
/** Bytes that a connection, QUIC's too, holds unprocessed while a callback is pending, or after the peer's close_notify. */
export const MAX_INPUT_WHILE_WAITING = 1 * MiB;

// Handshakes

/** A handshake message, other than those that carry certificates or their names. */
export const MAX_HANDSHAKE_MESSAGE = 64 * KiB;
/** A Certificate message, before and after decompression, or a CertificateRequest: chains and lists of authorities are the ones that grow. */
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
/** A pre-shared key, its identity or hint, a session context, a list of ALPN names or ECH configurations, or QUIC's parameters: each shares a message with more. */
export const MAX_OPTION_LENGTH = 4 * KiB;
/** The names of authorities in our CertificateRequest, whose extensions have 64 KiB in all. Past it, none is named. */
export const MAX_AUTHORITIES_LENGTH = 63 * KiB;
/** The signed certificate timestamps of one of our credentials. Each takes about 120 bytes. */
export const MAX_SCTS_LENGTH = 16 * KiB;
/** The least `record_size_limit` (RFC 8449 §4). */
export const MIN_RECORD_SIZE_LIMIT = 64;
/** Rejected early data that a server skips, unless it allows more than this itself. */
export const MAX_SKIPPED_EARLY_DATA = 16 * KiB;
/** The peer's Diffie-Hellman modulus: the cost of an exchange grows with its cube. */
export const MAX_DH_BITS = 8192;
/** Our own RSA key, above security level 0. A smaller one can be factored in hours. */
export const MIN_OWN_RSA_BITS = 1000;
/** How long a server that passed over our post-quantum key share gets none. It is how late we may notice its upgrade. */
export const CLASSICAL_SERVER_SECONDS = 300;
/** The servers for which a context remembers whether they take that share. */
export const MAX_REMEMBERED_SERVERS = 256;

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
