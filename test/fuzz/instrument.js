// A module hook that makes each branch in dist/ count its runs in `globalThis.hits`.
import { parseAst } from 'vitest/node';

let branches = 0;

/** The children of each kind of node that may or may not run. */
const BRANCHES = {
  IfStatement: ['consequent', 'alternate'],
  ConditionalExpression: ['consequent', 'alternate'],
  LogicalExpression: ['right'],
  ArrowFunctionExpression: ['body'],
  ForStatement: ['body'],
  ForOfStatement: ['body'],
  WhileStatement: ['body'],
};

/** Pairs of an offset and the text to put there. */
function* insertions(node, isBranch) {
  const hit = () => `globalThis.hits[${branches++}]++`;
  const isStatement = node.type?.endsWith('Statement');
  const isWrapped = isBranch && node.type !== 'BlockStatement';
  if (node.type === 'BlockStatement') yield [node.start + 1, `${hit()};`];
  if (isWrapped) yield [node.start, isStatement ? `{${hit()};` : `(${hit()},`];
  for (const [name, child] of Object.entries(node)) {
    if (node.type === 'SwitchCase' && name === 'consequent' && child[0]) yield [child[0].start, `${hit()};`];
    if (child && typeof child === 'object') yield* insertions(child, BRANCHES[node.type]?.includes(name));
  }
  if (isWrapped) yield [node.end, isStatement ? '}' : ')'];
}

export async function load(url, context, nextLoad) {
  const loaded = await nextLoad(url, context);
  if (!url.startsWith(new URL('../../dist/', import.meta.url).href)) return loaded;
  const original = String(loaded.source);
  let [source, from] = ['', 0];
  for (const [at, text] of [...insertions(parseAst(original), false)].sort(([a], [b]) => a - b)) {
    source += original.slice(from, at) + text;
    from = at;
  }
  return { ...loaded, source: source + original.slice(from) };
}
