/** Draws a trace: the client's rail on the left, the server's on the right, and an arrow for each message. */
import { escapeText } from '../wire/escape.ts';
import { type Output, WIDTH, wrap } from './terminal.ts';
import { type Field, Hex, type Step } from './trace.ts';

/** Between the rails. */
const SPAN = WIDTH - 4;
const INDENT = 4;
const LABEL_WIDTH = 24;
const HEX_DIGITS = 16;
/** For the labels that would not fit their column. */
const SHORT_LABELS: Readonly<Record<string, string>> = {
  application_layer_protocol_negotiation: 'alpn',
  signed_certificate_timestamp: 'sct',
};

export function ladderHead(output: Output): string[] {
  const legend = output.paint('dim', '─── plain   ═══ encrypted');
  return [
    `${output.paint('cyan', 'client')}${' '.repeat(21)}${legend}${' '.repeat(22)}${output.paint('magenta', 'server')}`,
  ];
}

export function ladderStep({ from, name, encrypted, length, fields }: Step, output: Output): string[] {
  const rule = encrypted ? '═' : '─';
  const [left, right] = from === 'client' ? [rule, '>'] : ['<', rule];
  const size = ` ${count(length)} ${rule}${right}`;
  const arrow = `${`${left}${rule} ${name} `.padEnd(SPAN - size.length, rule)}${size}`;
  const style = fields.level === 'fatal' ? 'red' : from === 'client' ? 'cyan' : 'magenta';
  const details = Object.entries(fields).flatMap(([label, value]) => fieldLines(label, value));
  return [output.paint(style, arrow), ...details.map((line) => line.padEnd(SPAN))].map((line) => ` │${line}│`);
}

const count = (bytes: number): string => `${bytes} byte${bytes === 1 ? '' : 's'}`;

const isStructure = (value: Field): value is Record<string, Field> =>
  typeof value === 'object' && !Array.isArray(value) && !(value instanceof Hex);

/** A structure, or each structure in a list, goes below its label. */
function fieldLines(label: string, value: Field, indent: number = INDENT): string[] {
  const head = ' '.repeat(indent) + (SHORT_LABELS[label] ?? label);
  const items = [value].flat();
  if (items.length > 0 && items.every(isStructure)) {
    const below = items.flatMap((item) =>
      Object.entries(item).flatMap(([name, member]) => fieldLines(name, member, indent + 2)),
    );
    return [head, ...below];
  }
  const margin = INDENT + LABEL_WIDTH;
  const width = SPAN - margin - 1;
  const text = escapeText(items.map(scalar).join(label.endsWith('authorities') ? '; ' : ' ') || '(empty)');
  const lines = wrap(text, width).flatMap((line) => line.match(new RegExp(`.{1,${width}}`, 'gu')) ?? []);
  return lines.map((line, i) => (i === 0 ? `${head} ` : '').padEnd(margin) + line);
}

function scalar(value: Field): string {
  if (!(value instanceof Hex)) return value === true ? 'yes' : String(value);
  const { text } = value;
  return text.length <= 2 * HEX_DIGITS ? text : `${text.slice(0, HEX_DIGITS)}... (${count(text.length / 2)})`;
}
