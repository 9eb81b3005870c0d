import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Runs openssl commands in a temporary folder that holds `files`, and gives the content of each of `outputs`. */
export function openssl(files, commands, outputs) {
  const cwd = mkdtempSync(join(tmpdir(), 'puretls-'));
  try {
    for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
    for (const command of commands) execFileSync('openssl', command.split(' '), { cwd, stdio: 'pipe' });
    return outputs.map((name) => readFileSync(join(cwd, name)));
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

export function selfSigned(newKey, subject, extensions = '') {
  const config = `[req]\nprompt=no\nutf8=yes\ndistinguished_name=dn\nx509_extensions=ext\n[dn]\n${subject}\n[ext]\n${extensions}`;
  const command = `req -x509 -nodes -config config -keyout key -out cert -newkey ${newKey}`;
  const [cert, key] = openssl({ config }, [command], ['cert', 'key']);
  return { cert, key };
}
