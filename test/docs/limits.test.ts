import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as limits from '../../src/wire/limits.ts';

test('docs/limits.md has every limit, with its value', () => {
  const page = readFileSync(new URL('../../docs/limits.md', import.meta.url), 'utf8');
  const rows = [...page.matchAll(/^\| `(\w+)` \| ([\d,.]+) ?(KiB|MiB)? \|/gm)].map(([, name, digits, unit]) => [
    name,
    Number(digits.replaceAll(',', '')) * ({ KiB: 2 ** 10, MiB: 2 ** 20 }[unit] ?? 1),
  ]);
  expect(Object.fromEntries(rows)).toEqual({ ...limits });
});
