/** Wherever a file is taken, its text or bytes are taken too. This is the one place that tells them apart. */
import { concatAll, viewedBytes } from '../../wire/bytes.ts';
import { escapeText } from '../../wire/escape.ts';
import { MAX_FILE_BYTES } from '../../wire/limits.ts';
import { builtin } from '../../wire/runtime.ts';
import type { FileContent } from '../encoding/contents.ts';
import { FileError } from '../encoding/file-errors.ts';
import { decodeText } from '../encoding/pem.ts';
import { isJwkText } from './jwk.ts';

/** A path, a `file:` URL, PEM text, or the bytes of a file. */
export type FileSource = string | URL | ArrayBufferView | ArrayBuffer;

type FileSystem = typeof import('node:fs');

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder: name a file in it, or give a hashed folder of roots as capath',
  ENOTDIR: 'a part of the path is not a folder',
};

/**
 * The content of a file. A string with a PEM boundary in it, or that is a JWK, is the content itself, and any other is a path.
 *
 * @example
 * const certificates = readCertificates(readSource('chain.pem'));
 */
export function readSource(source: FileSource): FileContent {
  if (ArrayBuffer.isView(source)) return viewedBytes(source);
  if (source instanceof ArrayBuffer) return new Uint8Array(source);
  if (typeof source === 'string' && (decodeText(source).includes('-----BEGIN') || isJwkText(source))) return source;
  if (typeof source !== 'string' && !(source instanceof URL)) {
    throw new TypeError('expected a path, PEM text or the bytes of a file');
  }
  return atPath(source, (fs) => readBounded(fs, source));
}

/** Throws a `FileError` unless `path` is a folder. */
export function checkFolder(path: string): void {
  if (!atPath(path, (fs) => fs.statSync(path).isDirectory()))
    throw unreadable(path, 'it is not a folder: give a file of roots as cafile');
}

/** A value that changes when the file does; `null` if there is no file, or no leave to look. */
export function fileStamp(path: string): string | null {
  try {
    const stats = builtin('node:fs')?.statSync(path, { throwIfNoEntry: false });
    return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : null;
  } catch {
    return null;
  }
}

/** Whether `path` is a symbolic link, whatever it leads to. */
export function isLink(path: string): boolean {
  try {
    return builtin('node:fs')?.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
  } catch {
    return false;
  }
}

function atPath<T>(path: string | URL, read: (fs: FileSystem) => T): T {
  const fs = builtin('node:fs');
  try {
    if (fs) return read(fs);
  } catch (error) {
    if (error instanceof FileError) throw error;
    const { code, name } = error as NodeJS.ErrnoException;
    throw unreadable(String(path), REASONS[code ?? ''] ?? code ?? name, error);
  }
  throw unreadable(String(path), "this runtime has no files, so pass the file's text or bytes");
}

/** In pieces, because a pipe or a device has no size to check beforehand. */
function readBounded(fs: FileSystem, path: string | URL): Uint8Array {
  const descriptor = fs.openSync(path, 'r');
  try {
    const pieces: Uint8Array[] = [];
    const buffer = new Uint8Array(64 * 1024);
    for (let total = 0; total <= MAX_FILE_BYTES; ) {
      const count = fs.readSync(descriptor, buffer, 0, buffer.length, null);
      if (count === 0) return concatAll(pieces);
      pieces.push(buffer.slice(0, count));
      total += count;
    }
    throw new FileError('LIMIT_EXCEEDED', `${escapeText(String(path))} is larger than ${MAX_FILE_BYTES} bytes`);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** The system's error quotes the path too, so it is left out along with the path. */
function unreadable(path: string, reason: string, cause?: unknown): FileError {
  if (mayBeSecret(path)) {
    return new FileError(
      'UNREADABLE',
      'the text is neither PEM (it has no -----BEGIN line) nor the path of a readable file; it is not shown, as it may be a key',
    );
  }
  const note = path.startsWith('~') ? " (only a shell expands '~')" : '';
  return new FileError('UNREADABLE', `can't read '${escapeText(path)}': ${reason}${note}`, { cause });
}

/** A key that has lost its BEGIN line, or is in another format, lands here as a "path" and must not reach a log. */
function mayBeSecret(text: string): boolean {
  if (text.length > 400 || /[\p{Cc}\ufffd"]|-----|=$/u.test(text)) return true;
  const plainlyPath = /^(\.{0,2}\/|[a-z]:\\|file:)|\.\w{1,8}$/i.test(text);
  return !plainlyPath && /[\w+/:-]{32}/.test(text);
}
