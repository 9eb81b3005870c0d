/** `puretls cert show`. */
import { readCertificates } from '../x509/files/certificates.ts';
import { command } from './command.ts';
import { certificateLines, describeCertificate } from './describe.ts';
import { load, PASSWORD_FLAG, readPassword } from './files.ts';
import { stdout } from './terminal.ts';

export const certShow = command({
  name: 'cert show',
  summary: 'Describe the certificates in a file',
  operands: 'FILE...',
  operandCount: [1, Infinity],
  details:
    "Describes each certificate in PEM, DER, PKCS#7 or PKCS#12 files; '-' is standard input. It verifies nothing, " +
    'and never prints a private key.',
  flags: { ...PASSWORD_FLAG, json: { help: 'Print JSON' } } as const,
  examples: ['puretls cert show fullchain.pem', 'puretls connect example.com -q --show-certs | puretls cert show -'],
  run(options, paths) {
    const password = readPassword(options);
    const certificates = paths
      .flatMap((path) => load(path, (content) => readCertificates(content, password)))
      .map(describeCertificate);
    if (options.json) stdout.printJson({ ok: true, certificates });
    else stdout.print(certificates.flatMap((report) => ['', ...certificateLines(report, stdout)]).slice(1));
  },
});
