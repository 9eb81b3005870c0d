/** A setting that OpenSSL would refuse. Each face turns it into its own kind of error. */
export class SettingError extends Error {
  override readonly name: string = 'SettingError';
  /** As OpenSSL spells it. */
  readonly reason:
    | 'INVALID_COMMAND'
    | 'NO_CIPHER_MATCH'
    | 'NO_CIPHERS_AVAILABLE'
    | 'NO_PROTOCOLS_AVAILABLE'
    | 'NO_START_LINE'
    | 'BAD_DH_VALUE'
    | 'DH_KEY_TOO_SMALL';

  constructor(reason: SettingError['reason'], message: string) {
    super(message);
    this.reason = reason;
  }
}
