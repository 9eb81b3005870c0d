/** What the command prints: colour on a terminal only, aligned columns, and JSON and data that can't drive a terminal. */
import { escapeText } from '../wire/escape.ts';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, magenta: 35, cyan: 36 } as const;

export type Style = keyof typeof STYLES;
export type Row = readonly [label: string, value: string];

export const WIDTH = 80;

export class Output {
  readonly #stream: NodeJS.WriteStream;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  paint(style: Style, text: string): string {
    const coloured = this.#stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
    return coloured ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
  }

  /** Whoever builds the lines has escaped any peer's text in them. */
  print(lines: readonly string[]): void {
    this.#stream.write(lines.map((line) => `${line}\n`).join(''));
  }

  /** `JSON.stringify` leaves C1 controls and bidirectional marks as they are, so those are escaped here. */
  printJson(value: unknown, indent = 2): void {
    const unit = (half: string): string => `\\u${half.charCodeAt(0).toString(16).padStart(4, '0')}`;
    const text = JSON.stringify(value, null, indent);
    this.print([text.replace(/(?!\n)[\p{C}\p{Zl}\p{Zp}]/gu, (character) => character.split('').map(unit).join(''))]);
  }
}

export const stdout: Output = new Output(process.stdout);
export const stderr: Output = new Output(process.stderr);

/** Breaks at spaces. A word that is longer than `width` stays whole, so that it can be copied. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** Labels on the left and values on the right, both escaped. A row with no value is left out. */
export function columns(rows: readonly Row[], indent: number): string[] {
  const shown = rows.filter(([, value]) => value !== '').map((row) => row.map(escapeText));
  const margin = indent + 2 + shown.reduce((widest, [label = '']) => Math.max(widest, label.length), 0);
  return shown.flatMap(([label = '', value = '']) =>
    wrap(value, WIDTH - margin).map((line, i) => (i === 0 ? ' '.repeat(indent) + label : '').padEnd(margin) + line),
  );
}

/** Makes a stream of a peer's bytes safe for a terminal. Tabs and line ends pass; a lone CR could hide text, and doesn't. */
export class DataEscaper {
  readonly #decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  #heldReturn = '';

  /** Without `bytes`, gives what was held back. */
  escape(bytes?: Uint8Array): string {
    const text = this.#heldReturn + this.#decoder.decode(bytes, { stream: bytes !== undefined });
    this.#heldReturn = bytes && text.endsWith('\r') ? '\r' : '';
    const ready = this.#heldReturn ? text.slice(0, -1) : text;
    return ready.replaceAll('\r\n', '\n').replace(/[^\n\t]+/g, escapeText);
  }
}
