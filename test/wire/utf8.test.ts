import { expect, test } from 'vitest';
import { utf8 } from '../../src/wire/text.ts';

test.each(['', 'tls13 key', 'x'.repeat(64), 'x'.repeat(65), 'é', 'a\né', '\x7f\x80', '😀', '\ud800'])(
  'utf8(%j) is what TextEncoder gives',
  (text) => expect(utf8(text)).toEqual(new TextEncoder().encode(text)),
);
