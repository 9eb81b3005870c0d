/** Bounds of the crypto layer. */

/** OpenSSL's floor too. It keeps the paddings well defined; how strong a key must be is for the security level to say. */
export const MIN_RSA_BITS = 512;
