/** Bounds that only the `ssl` face has. */

/** An entropy-gathering daemon answers from memory, so one that takes this long is stuck. */
export const EGD_TIMEOUT_SECONDS = 10;
/** `max_early_data`: a server holds early data whole until the handshake ends. */
export const MAX_EARLY_DATA = 1024 * 1024;
