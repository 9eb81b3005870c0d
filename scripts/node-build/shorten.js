// Short local names parse faster. Lines stay, and so does every name that a stack trace shows.
import { minifySync, parseSync, Visitor } from 'rolldown/utils';

const OPTIONS = {
  module: true,
  compress: false,
  mangle: { keepNames: { function: true, class: true } },
  codegen: { removeWhitespace: false, legalComments: 'inline' },
};

function privateNamesIn(fileName, code) {
  const found = [];
  new Visitor({ PrivateIdentifier: (node) => found.push(node) }).visit(parseSync(fileName, code).program);
  return found.sort((a, b) => a.start - b.start);
}

export function shorten(fileName, code) {
  const { code: short, errors } = minifySync(fileName, code, OPTIONS);
  if (errors.length > 0) throw new Error(`${fileName}: ${errors[0].message}`);
  // The minifier has no option to keep the names of private methods, so they are put back, in order.
  const [originals, renamed] = [code, short].map((text) => privateNamesIn(fileName, text));
  if (originals.length !== renamed.length) throw new Error(`${fileName} lost a private name`);
  const pieces = renamed.map(({ start }, i) => `${short.slice(renamed[i - 1]?.end ?? 0, start)}#${originals[i].name}`);
  return pieces.join('') + short.slice(renamed.at(-1)?.end ?? 0);
}
