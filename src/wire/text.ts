/** Text to bytes and back. */

import { requireGlobal } from './runtime.ts';

const SHORT_ASCII = /^[ -~]{0,64}$/;

export function utf8(text: string): Uint8Array {
  // The encoder allocates outside the heap, which for a label costs more than all the rest.
  if (SHORT_ASCII.test(text)) return latin1(text);
  requireGlobal('TextEncoder');
  return new TextEncoder().encode(text);
}

/** `null` unless the bytes are well-formed UTF-8. */
export function decodeUtf8(bytes: Uint8Array): string | null {
  requireGlobal('TextDecoder');
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  try {
    return decoder.decode(bytes);
  } catch {
    return null;
  }
}

/** One character per byte. Lossless, so the result also serves as a `Map` key. */
export function decodeLatin1(bytes: Uint8Array): string {
  let text = '';
  for (let i = 0; i < bytes.length; i += 4096) {
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(i, i + 4096));
  }
  return text;
}

/** The inverse of {@link decodeLatin1}. */
export function latin1(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** Without padding, as JWK has it (RFC 7515 §2). */
export function base64url(bytes: Uint8Array): string {
  return btoa(decodeLatin1(bytes)).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}
