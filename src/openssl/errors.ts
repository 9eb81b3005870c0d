/** A setting that OpenSSL would refuse. Each face turns it into its own kind of error. */
export class SettingError extends Error {
  override readonly name: string = 'SettingError';
  /** As OpenSSL spells it. */
  readonly reason: 'INVALID_COMMAND' | 'NO_CIPHER_MATCH' | 'NO_CIPHERS_AVAILABLE' | 'NO_PROTOCOLS_AVAILABLE';

  constructor(reason: SettingError['reason'], message: string) {
    super(message);
    this.reason = reason;
  }
}
