/** Bounds of the crypto layer. */

/** OpenSSL's floor too. It keeps the paddings well defined; how strong a key must be is for the security level to say. */
export const MIN_RSA_BITS = 512;
/** ECDSA public keys whose use is counted, and which get a table if they keep coming back: 0.2 to 0.6 MB each. */
export const MAX_REMEMBERED_ECDSA_KEYS = 32;
/**
 * Uses of a point before it gets a table of multiples. Building one costs about as much as this many uses save, so a
 * short-lived process never pays for one, and a peer cannot make us build them for much less than it costs us anyway.
 */
export const USES_BEFORE_TABLE = 8;
