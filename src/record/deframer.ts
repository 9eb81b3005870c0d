/** Cuts the incoming stream into records, checks their headers, and removes their protection. */

import { ByteQueue } from '../wire/byte-queue.ts';
import { copy } from '../wire/bytes.ts';
import { TlsError } from '../wire/errors.ts';
import { escapeText } from '../wire/escape.ts';
import { MAX_PLAINTEXT } from '../wire/limits.ts';
import { decodeLatin1 } from '../wire/text.ts';
import { CONTENT, HEADER_LENGTH, type Plaintext, type Protection, VERSION } from './protection.ts';

export interface OpenedRecord extends Plaintext {
  readonly protected: boolean;
}

/** The most that TLS 1.3 adds to the content of a record that has no padding. */
const TLS13_OVERHEAD = 17;

export class Deframer {
  readonly input: ByteQueue = new ByteQueue();
  /** `null` until it is negotiated. */
  version: number | null = null;
  /** The most content that we agreed to take in a protected record. */
  contentLimit: number = MAX_PLAINTEXT;
  #protection: Protection | null = null;
  #sequence = 0;
  #seenRecord = false;
  #seenProtected = false;
  /** How much more rejected early data may be thrown away; `null` when none is expected. */
  #skippable: number | null = null;

  setProtection(protection: Protection): void {
    this.#protection = protection;
    this.#sequence = 0;
  }

  /** Until a record can be read, those that can't are taken for early data (RFC 8446 §4.2.10). */
  skipEarlyData(limit: number): void {
    this.#skippable = limit;
  }

  /** The next record, or `null` if it isn't all here. Unprotected content is a view of the input. */
  next(): OpenedRecord | null {
    for (;;) {
      const length =
        this.input.length < HEADER_LENGTH ? HEADER_LENGTH : this.#recordLength(this.input.peek(HEADER_LENGTH));
      if (this.input.length < length) {
        this.input.hold(length);
        return null;
      }
      this.#seenRecord = true;
      const record = this.#open(this.input.take(length));
      if (!record) continue;
      if (record.content.length > MAX_PLAINTEXT)
        throw new TlsError('DATA_LENGTH_TOO_LONG', 'a record holds more than 16 KiB');
      if (record.type !== CONTENT.changeCipherSpec) this.#skippable = null;
      return record;
    }
  }

  #recordLength(header: Uint8Array): number {
    const type = header[0] as number;
    const version = ((header[1] as number) << 8) | (header[2] as number);
    const length = ((header[3] as number) << 8) | (header[4] as number);
    const knownType = type >= CONTENT.changeCipherSpec && type <= CONTENT.data;
    if (!this.#seenRecord && !(knownType && header[1] === 3)) throw notTls(header);
    if (!this.#isRightVersion(type, version)) {
      throw new TlsError(
        'WRONG_VERSION_NUMBER',
        `a record has the wrong version, 0x${version.toString(16).padStart(4, '0')}`,
      );
    }
    if (!knownType) throw new TlsError('UNEXPECTED_RECORD', `a record has the unknown type ${type}`);
    const limit = this.#protection?.maxBodyLength ?? MAX_PLAINTEXT + (this.#skippable === null ? 0 : 256);
    if (length > limit)
      throw new TlsError('PACKET_LENGTH_TOO_LONG', `a record of ${length} bytes is over the limit of ${limit}`);
    return HEADER_LENGTH + length;
  }

  #isRightVersion(type: number, version: number): boolean {
    // A peer that refuses our choice of version says so in its own. TLS 1.3 ignores the field unless it is protected.
    const lenient =
      this.version === VERSION.tls13 ? type !== CONTENT.data : type === CONTENT.alert && !this.#protection;
    return this.version === null || lenient ? version >> 8 === 3 : version === Math.min(this.version, VERSION.tls12);
  }

  /** `null` for early data that was skipped. */
  #open(record: Uint8Array): OpenedRecord | null {
    const type = record[0] as number;
    if (!this.#protection || this.#travelsInClear(type)) {
      if (type === CONTENT.data && this.#skippable !== null) return this.#skip(record, this.#skippable);
      return { type, content: record.subarray(HEADER_LENGTH), protected: false };
    }
    if (this.version === VERSION.tls13 && type !== CONTENT.data) {
      throw new TlsError('UNEXPECTED_RECORD', 'an unprotected record came after the keys were set');
    }
    const plaintext = this.#protection.open(this.#sequence, record);
    if (!plaintext) {
      if (this.#skippable !== null) return this.#skip(record, this.#skippable);
      throw new TlsError(
        'DECRYPTION_FAILED_OR_BAD_RECORD_MAC',
        'a record failed its integrity check: it was damaged or forged, or the keys differ',
      );
    }
    // In TLS 1.3, padding counts too (RFC 8449 §4).
    const isPaddedOver =
      this.version === VERSION.tls13 && record.length - HEADER_LENGTH > this.#protection.bodyLength(this.contentLimit);
    if (isPaddedOver || plaintext.content.length > this.contentLimit)
      throw new TlsError('DATA_LENGTH_TOO_LONG', `a record holds more than the ${this.contentLimit} bytes that it may`);
    this.#sequence++;
    this.#seenProtected = true;
    return { type: plaintext.type, content: compact(plaintext.content), protected: true };
  }

  /** TLS 1.3's decoy ChangeCipherSpec does; and so does the alert of a peer that gave up before it took up its keys. */
  #travelsInClear(type: number): boolean {
    if (this.version !== VERSION.tls13) return false;
    return type === CONTENT.changeCipherSpec || (type === CONTENT.alert && !this.#seenProtected);
  }

  #skip(record: Uint8Array, allowed: number): null {
    this.#skippable = allowed - Math.max(1, record.length - HEADER_LENGTH - TLS13_OVERHEAD);
    if (this.#skippable < 0)
      throw new TlsError('TOO_MUCH_EARLY_DATA', 'the client sent too much early data, which we had declined');
    return null;
  }
}

/** A view keeps its whole buffer alive, and a peer can pad one byte to a full record. */
function compact(content: Uint8Array): Uint8Array {
  return content.buffer.byteLength > 2 * content.length + TLS13_OVERHEAD ? copy(content) : content;
}

/** Explains a stream that doesn't start with a TLS record. As in OpenSSL, a peer that doesn't speak TLS gets no alert. */
function notTls(header: Uint8Array): TlsError {
  const start = decodeLatin1(header);
  if (/^(GET |POST |HEAD |PUT |DELET|OPTIO|PATCH|PRI \*)/.test(start)) {
    return new TlsError('HTTP_REQUEST', 'the peer sent a plain HTTP request: should its URL begin with https://?');
  }
  if (start === 'CONNE')
    return new TlsError('HTTPS_PROXY_REQUEST', 'the peer sent a plain CONNECT: it takes us for an HTTP proxy');
  if (start === 'HTTP/')
    return new TlsError('WRONG_VERSION_NUMBER', 'the peer answered in plain HTTP: is this a TLS port?', {
      alert: null,
    });
  if ((header[0] as number) >= 0x80 && header[2] === 1) {
    return new TlsError(
      'UNSUPPORTED_PROTOCOL',
      'the peer sent a hello in the format of SSL 2.0, which needs a version below TLS 1.2 to be enabled',
    );
  }
  return new TlsError(
    'WRONG_VERSION_NUMBER',
    `the peer's first bytes, "${escapeText(start)}", are not TLS: is this a TLS port, or does it need STARTTLS first?`,
    { alert: null },
  );
}
