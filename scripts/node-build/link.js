// Makes every chunk but the public entries loadable by a synchronous call. Only `require` is synchronous, and not every
// Node that we support can require an ES module. So such a chunk becomes a CommonJS function that gives its exports.
// That also spares V8 a search through hundreds of a module's exports for each name in each function that it compiles.
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { parseAst } from 'rolldown/parseAst';

const LOADER_FILE = 'load.cjs';
export const LOAD = 'loadPart';

const nameOf = (fileName) => posix.basename(fileName, '.js');

/** Node reads and keeps a text faster if it is all ASCII. Licence notices stay as they are. */
const inAscii = (code) =>
  code.replace(/\/\*![\s\S]*?\*\/|[\u0080-\uffff]/g, (found) =>
    found.length > 1 ? found : `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

/** Replaces each top-level statement for which `replacement` gives a text. */
function rewrite(code, replacement) {
  let [result, copied] = ['', 0];
  for (const statement of parseAst(code).body) {
    const text = replacement(statement);
    if (text === undefined) continue;
    result += code.slice(copied, statement.start) + text;
    copied = statement.end;
  }
  return result + code.slice(copied);
}

/** What stands in for an import, if it is from one of the `parts`. */
function loading({ type, source, specifiers }, importer, parts) {
  if (!source) return undefined;
  const target = posix.join(posix.dirname(importer), source.value);
  if (!parts.some(({ fileName }) => fileName === target)) return undefined;
  if (type !== 'ImportDeclaration') throw new Error(`${importer} exports from the part ${target}, and must import it`);
  const names = specifiers.map(({ imported, local }) => `${imported.name}: ${local.name}`);
  return `const { ${names.join(', ')} } = ${LOAD}('${nameOf(target)}');`;
}

function asFunction({ fileName, code }, parts) {
  const [exports, variables] = [[], []];
  const body = rewrite(code, (statement) => {
    const { type, kind, source, declaration, declarations, specifiers } = statement;
    if (type === 'VariableDeclaration' && kind === 'let') variables.push(...declarations.map(({ id }) => id.name));
    if (!/^(Import|Export)/.test(type)) return undefined;
    if (type === 'ExportNamedDeclaration' && !source && !declaration) {
      exports.push(...specifiers);
      return '';
    }
    return loading(statement, fileName, parts) ?? refuse(fileName, `has ${code.slice(statement.start, statement.end)}`);
  });
  // An importer keeps the value that an export had at first.
  if (exports.some(({ local }) => variables.includes(local.name))) refuse(fileName, 'exports a variable');
  const members = exports.map(({ exported, local }) => `${exported.name}: ${local.name}`);
  // In brackets, V8 compiles the function at once, and so parses it only once.
  return `'use strict';\nmodule.exports = (function (${LOAD}) {\n${inAscii(body)}\nreturn { ${members.join(', ')} };\n});\n`;
}

function refuse(fileName, fault) {
  throw new Error(`${fileName} can't be a part: it ${fault}`);
}

function asEntry({ fileName, code }, parts) {
  const body = rewrite(code, (statement) => loading(statement, fileName, parts));
  const loader = posix.relative(posix.dirname(fileName), LOADER_FILE);
  return body.includes(`${LOAD}(`) ? `import { ${LOAD} } from '${loader}';\n${body}` : body;
}

/** Each `require` is written out, for the tools that trace a program's files. */
function loader(parts, fileOf) {
  return `'use strict';
const files = {
${parts.map(({ fileName }) => `  '${nameOf(fileName)}': () => require('./${fileOf(fileName)}'),`).join('\n')}
};
const loaded = {};
function read(name) {
  try {
    return files[name]();
  } catch (cause) {
    const what = \`\${name}: \${cause.code ?? cause.message}\`;
    throw new Error(\`puretls can't read its own code (\${what}). If it was replaced on disk, restart the process\`, { cause });
  }
}
const ${LOAD} = (name) => (loaded[name] ??= read(name)(${LOAD}));
exports.${LOAD} = ${LOAD};
`;
}

/** The name and the text of each file. */
export function link(entries, parts) {
  // If the package is replaced under a running process, that must fail to find a part, and not link one of another build.
  const build = parts.reduce((hash, { code }) => hash.update(code), createHash('sha256')).digest('hex');
  const fileOf = (fileName) => `parts-${build.slice(0, 12)}/${nameOf(fileName)}.cjs`;
  return [
    ...entries.map((chunk) => [chunk.fileName, asEntry(chunk, parts)]),
    ...parts.map((chunk) => [fileOf(chunk.fileName), asFunction(chunk, parts)]),
    [LOADER_FILE, loader(parts, fileOf)],
  ];
}
