/** A parsed X.509 certificate. */
export interface Certificate {
  readonly der: Uint8Array;
}
