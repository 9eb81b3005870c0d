/** Takes a recipe from its page of docs/runtimes, and puts it beside the installed package. Its peers are node:tls. */
import { once } from 'node:events';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import { listen, start } from '../../cli/support.ts';
import { codeBlocks, packed, QUIET, run, tool } from '../package-support.ts';

export const REQUEST = 'GET / HTTP/1.0\r\n\r\n';
/** Enough for many records and reads. */
export const BODY = Array.from({ length: 150_000 }, (_, i) => i).join(' ');
export const ANSWER = `alice said ${REQUEST}${BODY}`;

const commandsOf = (page) =>
  codeBlocks(`docs/runtimes/${page}.md`)
    .filter(({ language }) => language === 'sh')
    .flatMap(({ code }) => code.trim().split('\n'))
    .map((line) => line.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", '')));

/** A folder with the page's files, each named by the comment on its first line, and the index's certificates. */
export async function recipe(page) {
  const { project } = await packed();
  const folder = mkdtempSync(join(project, `${page}-`));
  for (const { code } of codeBlocks(`docs/runtimes/${page}.md`)) {
    const [, name] = /^(?:\/\/|#) (\w+\.\w+)\n/.exec(code) ?? [];
    if (name) writeFileSync(join(folder, name), code);
  }
  for (const [, , ...args] of commandsOf('README').filter(([program]) => program === 'npx')) {
    await run(folder, join(project, 'node_modules/.bin/puretls'), ...args);
  }
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  return {
    folder,
    read,
    /** The words of the page's command that mentions `word`. */
    command: (word) => commandsOf(page).find((words) => words.includes(word)),
    bundle: () =>
      run(
        folder,
        tool('esbuild'),
        ...commandsOf(page)
          .find((words) => words[1] === 'esbuild')
          .slice(2),
      ),
    start: ([program, ...args], env = {}) =>
      start(program, args, { cwd: folder, env: { ...QUIET, PWD: folder, ...env } }),

    /** Requires a client certificate, and answers with {@link ANSWER}. Gives the port. */
    async server(options = {}) {
      const files = { cert: read('localhost.pem'), key: read('localhost.key'), ca: read('ca.pem') };
      const server = tls.createServer({ ...files, requestCert: true, allowHalfOpen: true, ...options }, (socket) => {
        const name = socket.getPeerCertificate().subject.CN;
        socket.on('error', () => {}).once('data', (request) => socket.end(`${name} said ${request}${BODY}`));
      });
      return (await listen(server)).split(':')[1];
    },

    /** Sends `data` as alice, and gives all that comes back. It reads late, so that the server's writes back up. */
    async exchange(port, data, options = {}) {
      const files = { cert: read('alice.pem'), key: read('alice.key'), ca: read('ca.pem') };
      const socket = tls.connect({
        host: '127.0.0.1',
        port: Number(port),
        servername: 'localhost',
        ...files,
        ...options,
      });
      await once(socket, 'secureConnect');
      return new Promise((resolve, reject) => {
        socket.on('error', reject).end(data);
        setTimeout(() => text(socket).then(resolve, reject), 300);
      });
    },
  };
}
