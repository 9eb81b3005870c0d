/** `puretls verify`: `verifyChain` on files. */
import type { Certificate } from '../engine/index.ts';
import { escapeText } from '../wire/escape.ts';
import { readCertificates } from '../x509/files/certificates.ts';
import { verifyChain } from '../x509/verify.ts';
import { choice, command, type Values } from './command.ts';
import { chainLines, describeCertificate } from './describe.ts';
import { type Cures, explain, trustCures, usageError, withArguments } from './failure.ts';
import { load, loadTrust, PASSWORD_FLAG, readPassword, TRUST_FLAGS } from './files.ts';
import { stdout } from './terminal.ts';
import { LEVEL_FLAG, securityLevel } from './tls-flags.ts';

const FLAGS = {
  ...TRUST_FLAGS,
  intermediates: { value: 'FILE', repeats: true, help: 'Untrusted certificates that may complete the chain' },
  name: { value: 'NAME', help: 'The host name or IP address that it must be for' },
  purpose: { value: 'PURPOSE', help: 'server (default), client or any' },
  profile: { value: 'PROFILE', help: 'default, or the stricter rfc5280 or webpki' },
  at: { value: 'TIME', help: 'Verify as of 2030-01-31 or 2030-01-31T12:00:00Z' },
  ...LEVEL_FLAG,
  ...PASSWORD_FLAG,
  json: { help: 'Print JSON' },
} as const;

const CURES: Cures = {
  ...trustCures('--ca'),
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    'give a root that you trust with --ca FILE, or a missing link with --intermediates FILE',
  INVALID_PURPOSE: '--purpose chooses server, client or any',
  CERT_HAS_EXPIRED: '--at TIME verifies as of another time',
  CERT_NOT_YET_VALID: '--at TIME verifies as of another time',
};

export const verify = command({
  name: 'verify',
  summary: 'Verify a certificate chain',
  operands: 'FILE',
  operandCount: [1, 1],
  details:
    "Finds a valid path from the first certificate in FILE to a trusted root; '-' is standard input. Any others in " +
    'FILE serve as intermediates. Nothing is fetched. The exit code is 1 if there is no such path.',
  flags: FLAGS,
  examples: [
    'puretls verify fullchain.pem --name example.com',
    'puretls verify alice.pem --ca ca.pem --purpose client',
  ],
  run: (options, [path]) => run(options, path as string),
});

function run(options: Values<typeof FLAGS>, path: string): void {
  const purpose = choice('purpose', options.purpose, ['server', 'client', 'any'] as const) ?? 'server';
  const profile = choice('profile', options.profile, ['default', 'rfc5280', 'webpki'] as const);
  const settings = { purpose, profile, time: parseTime(options.at), securityLevel: securityLevel(options) };
  const password = readPassword(options);
  const [leaf, ...intermediates] = [path, ...(options.intermediates ?? [])].flatMap((file) =>
    load(file, (content) => readCertificates(content, password)),
  );
  const trust = loadTrust(options.ca, options.crl, password);
  let chain: Certificate[];
  try {
    chain = withArguments(() =>
      verifyChain({ leaf: leaf as Certificate, intermediates, hostname: options.name, ...trust, ...settings }),
    );
  } catch (error) {
    throw explain(error, CURES);
  }
  const certificates = chain.map(describeCertificate);
  if (options.json) {
    stdout.printJson({ ok: true, certificates });
    return;
  }
  const use = purpose === 'any' ? 'any purpose' : `a ${purpose}`;
  const name = options.name ? ` named ${escapeText(options.name)}` : '';
  const unchecked = [!options.name && 'the name (--name)', !options.crl && 'revocation (--crl)'].filter(Boolean);
  stdout.print([
    `${stdout.paint('green', 'Verified')} for ${use}${name}`,
    ...(unchecked.length > 0 ? [`Not checked: ${unchecked.join(', ')}`] : []),
    '',
    ...chainLines(certificates, stdout),
  ]);
}

/** `Date` would take a time with no zone as local, and 31 February as a day in March. */
function parseTime(text: string | undefined): Date | undefined {
  if (text === undefined) return undefined;
  const [, day] = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:\d\d))?$/.exec(text) ?? [];
  const time = new Date(text);
  if (day && !Number.isNaN(time.getTime()) && new Date(day).toISOString().startsWith(day)) return time;
  throw usageError(`--at: '${text}' is not a time`, 'write 2030-01-31, or 2030-01-31T12:00:00Z');
}
