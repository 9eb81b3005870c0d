/** Key logs and traces, by a socket's options or by Node's flags `--tls-keylog` and `--trace-tls`. */
import type { TraceEntry } from '../../engine/index.ts';
import { escapeText } from '../../wire/escape.ts';
import { builtin } from '../../wire/runtime.ts';
import { nodeFlag, startedWith } from '../context/flags.ts';
import { emitWarningOnce } from '../errors/coded.ts';

let flags: { keyLogFile: string | undefined; traces: boolean } | undefined;

function readFlags(): NonNullable<typeof flags> {
  flags ??= { keyLogFile: nodeFlag(/^tls-keylog$/), traces: startedWith(/^trace-tls$/) };
  return flags;
}

/** Appends to the file of `--tls-keylog`, if there is one. */
export function logKeyByFlag(line: string): void {
  const file = readFlags().keyLogFile;
  if (!file) return;
  emitWarningOnce(`Using --tls-keylog makes TLS connections insecure by writing secret key material to file ${file}`);
  try {
    builtin('node:fs')?.appendFileSync(file, line, { mode: 0o600 });
  } catch (error) {
    emitWarningOnce(`Failed to write TLS keylog (this warning will not be repeated): ${error}`);
  }
}

export function tracesByFlag(): boolean {
  if (readFlags().traces) emitWarningOnce('Enabling --trace-tls can expose sensitive data in the resulting log.');
  return readFlags().traces;
}

export function printTrace({ direction, name, bytes }: TraceEntry): void {
  process.stderr.write(`puretls: ${direction} ${escapeText(name)} (${bytes.length} bytes)\n`);
}
