/** The files that a command writes: all of them or none, and none in place of another unless that is asked for. */
import { existsSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { systemRandom } from '../crypto/random.ts';
import { toHex } from '../wire/bytes.ts';
import { escapeText } from '../wire/escape.ts';
import { EXIT, Failure } from './failure.ts';
import { unwritable } from './files.ts';
import { stdout } from './terminal.ts';

export const OUTPUT_FLAGS = {
  force: { help: 'Replace files that exist' },
  json: { help: 'Print JSON' },
} as const;

export interface OutputFile {
  readonly path: string;
  readonly content: string | Uint8Array;
  /** Only its owner may read it. */
  readonly isSecret?: boolean;
}

/** The files that the command reads, by what a message calls them. */
export type Inputs = Readonly<Record<string, readonly (string | undefined)[]>>;

export const fileNameFor = (name: string): string =>
  name.replace('*', '_wildcard').replace(/^[.-]|[^\p{L}\p{N}_.@-]+/gu, '_');

export const withoutExtension = (path: string): string =>
  path.replace(/\.(pem|crt|cer|der|key|csr|req|p12|pfx|jks)$/i, '');

/** Call it before a key is made, which can take a while. Even `replace` spares the inputs. */
export function checkTargets(
  paths: readonly string[],
  inputs: Inputs,
  replace: boolean | undefined,
  cure = 'use --force',
): void {
  const rename = 'choose another name with --out';
  for (const path of paths.filter(existsSync)) {
    const refuse = (why: string, hint?: string): never => {
      throw new Failure(EXIT.file, 'EEXIST', `'${path}' ${why}`, hint);
    };
    for (const [what, list] of Object.entries(inputs)) {
      if (list.some((input) => input && existsSync(input) && realpathSync(input) === realpathSync(path))) {
        refuse(`is ${what}`, rename);
      }
    }
    if (!statSync(path).isFile()) refuse('exists, and is not a file');
    if (!replace) refuse('exists', `${rename}, or ${cure}`);
  }
}

/**
 * Files are only ever created, never opened for writing, so no link is followed and no older, wider mode is kept. To
 * replace them, all are written under other names first.
 */
export function save(files: readonly OutputFile[], replace: boolean | undefined): void {
  const suffix = replace ? `.${toHex(systemRandom(6))}` : '';
  const created: string[] = [];
  let current = '';
  try {
    for (const { path, content, isSecret } of files) {
      current = path;
      writeFileSync(path + suffix, content, { flag: 'wx', mode: isSecret ? 0o600 : 0o644 });
      created.push(path + suffix);
    }
    if (replace) for (const { path } of files) renameSync(path + suffix, path);
  } catch (error) {
    for (const path of created) rmSync(path, { force: true });
    throw unwritable(current, error);
  }
}

/** Says what was made, and where it is. */
export function announce(
  json: boolean | undefined,
  report: object,
  lines: readonly string[],
  files: readonly OutputFile[],
): void {
  const wrote = escapeText(`Wrote ${files.map(({ path }) => path).join(' and ')}`);
  if (json) stdout.printJson({ ok: true, ...report });
  else stdout.print(lines.length > 0 ? [...lines, '', wrote] : [wrote]);
}
