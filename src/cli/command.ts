/** A subcommand is described once; its parser, its types and its `--help` all come from that description. */
import { parseArgs } from 'node:util';
import { nearest } from '../wire/options.ts';
import { explain, usageError } from './failure.ts';
import { columns, type Row, stdout, WIDTH, wrap } from './terminal.ts';

export interface Flag {
  /** What the help calls its value. A flag without one is a switch. */
  readonly value?: string;
  readonly repeats?: true;
  readonly short?: string;
  readonly help: string;
}

export type Flags = Readonly<Record<string, Flag>>;

export type Values<F extends Flags> = {
  readonly [Name in keyof F]?: F[Name] extends { repeats: true }
    ? string[]
    : F[Name] extends { value: string }
      ? string
      : true;
};

interface Description<F extends Flags> {
  readonly name: string;
  readonly summary: string;
  /** As the usage line shows them. */
  readonly operands: string;
  readonly operandCount: readonly [min: number, max: number];
  readonly details: string;
  readonly flags: F;
  readonly examples: readonly string[];
  run(values: Values<F>, operands: string[]): void | Promise<void>;
}

export interface Command {
  readonly name: string;
  readonly summary: string;
  run(args: readonly string[]): Promise<void>;
}

const HELP = { help: { short: 'h', help: 'Print this help' } } as const;

export function command<F extends Flags>(description: Description<F>): Command {
  const { name, summary, operands: synopsis, operandCount } = description;
  const flags: Flags = { ...description.flags, ...HELP };
  return {
    name,
    summary,
    async run(args: readonly string[]): Promise<void> {
      const { values, operands } = parse(name, flags, args);
      if (values.help) return stdout.print(help({ ...description, flags }));
      const usage = `usage: puretls ${name} [options] ${synopsis}`.trim();
      if (operands.length < operandCount[0]) throw usageError('an argument is missing', usage);
      if (operands.length > operandCount[1]) throw usageError(`'${operands.at(-1)}' is one argument too many`, usage);
      try {
        await description.run(values as Values<F>, operands);
      } catch (error) {
        const failure = explain(error);
        if (values.json && !failure.reported) stdout.printJson(failure.report(), name === 'serve' ? 0 : 2);
        throw failure;
      }
    },
  };
}

/** Stricter than `parseArgs`: an unset shell variable, or a second `--name`, must not quietly change what is checked. */
function parse(
  name: string,
  flags: Flags,
  args: readonly string[],
): { values: Record<string, unknown>; operands: string[] } {
  const options = Object.fromEntries(
    Object.entries(flags).map(([flag, { value, short }]) => [
      flag,
      { type: value ? ('string' as const) : ('boolean' as const), ...(short && { short }) },
    ]),
  );
  const { tokens, positionals } = parseArgs({ args: [...args], options, strict: false, tokens: true });
  const values: Record<string, unknown> = {};
  for (const token of tokens.filter((candidate) => candidate.kind === 'option')) {
    const flag = Object.hasOwn(flags, token.name) ? flags[token.name] : undefined;
    if (!flag) {
      const [given = ''] = (args[token.index] ?? '').split('=');
      const suggestion = nearest(given.replace(/^-+/, ''), Object.keys(flags));
      throw usageError(`unknown option ${given}`, `did you mean --${suggestion}? See 'puretls ${name} --help'`);
    }
    const { value, inlineValue } = token;
    if (!flag.value && value !== undefined) throw usageError(`--${token.name} takes no value`);
    if (flag.value && (!value || (!inlineValue && /^-./.test(value)))) {
      throw usageError(`--${token.name} needs a value`, `write --${token.name} ${flag.value}`);
    }
    const earlier = values[token.name];
    if (earlier && flag.value && !flag.repeats) throw usageError(`--${token.name} is given twice`);
    values[token.name] = flag.repeats ? [earlier ?? [], value].flat() : (value ?? true);
  }
  if (positionals.includes('')) throw usageError('an argument is empty');
  return { values, operands: positionals };
}

function help({ name, operands, details, flags, examples }: Omit<Description<Flags>, 'run'>): string[] {
  const heading = (text: string): string => stdout.paint('bold', text);
  const rows = Object.entries(flags).map(
    ([flag, { short, value, repeats, help: text }]): Row => [
      `${short ? `-${short}, ` : ''}--${flag}${value ? ` ${value}` : ''}`,
      repeats ? `${text}. May be repeated` : text,
    ],
  );
  return [
    `${heading('Usage:')} puretls ${name} [options] ${operands}`.trim(),
    '',
    ...wrap(details, WIDTH),
    '',
    heading('Options:'),
    ...columns(rows, 2),
    '',
    heading('Examples:'),
    ...examples.map((example) => `  ${example}`),
  ];
}

export function choice<T extends string>(flag: string, text: string | undefined, known: readonly T[]): T | undefined {
  const found = known.find((candidate) => candidate.toLowerCase() === text?.toLowerCase());
  if (text !== undefined && !found) throw usageError(`--${flag} must be one of ${known.join(', ')}, not '${text}'`);
  return found;
}

export function integer(what: string, text: string | undefined, min: number, max: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw usageError(`${what} must be a whole number from ${min} to ${max}, not '${text}'`);
}

/** Refuses flags that would have no effect, rather than ignoring them. */
export function forbid<V extends object>(values: V, flags: readonly (keyof V & string)[], why: string): void {
  const given = flags.find((flag) => values[flag] !== undefined);
  if (given) throw usageError(`--${given} ${why}`);
}
