/** `puretls connect`: a verifying client. The server's data goes to standard output, and all else to standard error. */
import { isIPv6 } from 'node:net';
import { OPTIONAL_ALGORITHMS } from '../crypto/optional/all.ts';
import { type ClientConfig, createClient } from '../engine/index.ts';
import { formatAddress } from '../tcp/address.ts';
import { escapeText } from '../wire/escape.ts';
import { LAST_REPLY_SECONDS, PROBE_CLOSE_SECONDS } from '../wire/limits.ts';
import { command, forbid, integer, type Values } from './command.ts';
import { type ConnectionReport, chainLines, connectionLines, connectionReport } from './describe.ts';
import { clientEch, echCures } from './ech.ts';
import { about, type Cures, EXIT, explain, Failure, trustCures, usageError, withArguments } from './failure.ts';
import { KEY_FLAGS, loadIdentity, loadTrust, readPassword, TRUST_FLAGS } from './files.ts';
import { ladderHead, ladderStep } from './ladder.ts';
import { relay } from './relay.ts';
import { ROUTE_FLAGS, routeOf } from './route.ts';
import { stderr, stdout } from './terminal.ts';
import { TLS_FLAGS, tlsConfig } from './tls-flags.ts';
import { type Step, Tracer } from './trace.ts';

const DEFAULT_TIMEOUT_SECONDS = 30;

const FLAGS = {
  ...TRUST_FLAGS,
  name: { value: 'NAME', help: 'The name to ask for (SNI) and to verify (default: HOST)' },
  insecure: { short: 'k', help: "Go on if the certificate isn't trusted, and say why it isn't" },
  cert: { value: 'FILE', help: 'A client certificate and its chain: PEM, DER or PKCS#12' },
  ...KEY_FLAGS,
  ...ROUTE_FLAGS,
  ...TLS_FLAGS,
  ech: { value: 'CONFIG', help: "Hide the name with this ECH configuration: base64, a file, or 'grease' to pretend" },
  'legacy-server': { help: 'Accept a server without secure renegotiation (RFC 5746)' },
  renegotiation: { help: "Obey a TLS 1.2 server's request to renegotiate" },
  timeout: {
    value: 'SECONDS',
    help: `For connecting, and for silence once the input has ended (default: ${DEFAULT_TIMEOUT_SECONDS})`,
  },
  'keep-open': { help: 'When the input ends, wait for the server to close, however long it is silent' },
  'half-close': { help: 'When the input ends, say so at once, for a server that answers only then' },
  crlf: { help: 'Send line ends as CR LF' },
  'show-certs': { help: "Exchange no data; print the server's certificates as PEM" },
  json: { help: 'Exchange no data; print the outcome as JSON' },
  quiet: { short: 'q', help: "Don't describe the connection" },
} as const;

type Options = Values<typeof FLAGS>;

const OLD_VERSION = 'for an old server, try --min-version 1.0';
const OLD_SUITES = 'try --cert FILE if it wants a client certificate, or --min-version 1.0 if it is old';
const NOT_TLS = 'if the server begins in plain text, try --starttls PROTOCOL';
const OTHER_NAME = 'to verify another name, use --name NAME';

const CURES: Cures = {
  ...trustCures('--ca'),
  HOSTNAME_MISMATCH: OTHER_NAME,
  IP_ADDRESS_MISMATCH: OTHER_NAME,
  CERT_HAS_EXPIRED: '--insecure connects all the same, without authentication',
  UNSUPPORTED_PROTOCOL: OLD_VERSION,
  protocol_version: 'change the range with --min-version and --max-version; an old server needs --min-version 1.0',
  handshake_failure: OLD_SUITES,
  certificate_required: 'give one with --cert FILE and --key FILE',
  no_application_protocol: 'change --alpn, or leave it out',
  unrecognized_name: 'ask for another with --name NAME',
  WRONG_VERSION_NUMBER: NOT_TLS,
  UNEXPECTED_EOF_WHILE_READING: NOT_TLS,
  DH_KEY_TOO_SMALL: 'a lower --security-level accepts a smaller group',
  UNSAFE_LEGACY_RENEGOTIATION_DISABLED: '--legacy-server accepts such a server',
  NO_RENEGOTIATION: '--renegotiation allows it',
};

export const connectCommand = command({
  name: 'connect',
  summary: 'Connect to a server, verify it, and relay standard input and output',
  operands: 'HOST[:PORT]',
  operandCount: [1, 1],
  details:
    "Verifies the server's chain and name, and describes the connection on standard error. Then it sends standard " +
    "input, and writes the server's data to standard output, until the server closes. The port is 443 by default, " +
    'or that of the --starttls protocol.',
  flags: FLAGS,
  examples: [
    'puretls connect example.com --trace < /dev/null',
    "printf 'GET / HTTP/1.0\\n\\n' | puretls connect example.com --crlf",
    'puretls connect db.internal --starttls postgres --ca ca.pem --json',
  ],
  run: (options, [target]) => run(options, target as string),
});

async function run(options: Options, target: string): Promise<void> {
  const route = routeOf(options);
  const [host, port = route.port] = parseTarget(target);
  const timeout = integer('--timeout', options.timeout, 1, 86_400);
  const seconds = timeout ?? DEFAULT_TIMEOUT_SECONDS;
  const relays = !options.json && !options['show-certs'];
  if (!relays) forbid(options, ['keep-open', 'half-close', 'crlf'], 'has no effect when no data is exchanged');
  if (options['keep-open']) forbid(options, ['half-close'], 'is the opposite of --keep-open');
  if (options.json) forbid(options, ['show-certs'], 'is not needed: --json has the certificates');

  const trace = new TraceLog(options);
  const tracer = new Tracer('client');
  const config: ClientConfig = {
    ...clientConfig(options, host),
    trace: options.trace && ((entry) => trace.add(tracer.step(entry))),
  };
  // A slip in the options is found before the server is troubled.
  withArguments(() => createClient({ ...config, trace: undefined }));

  const address = formatAddress([host, port]);
  const late = new Failure(
    EXIT.network,
    'ETIMEDOUT',
    `no TLS connection after ${seconds} s`,
    '--timeout SECONDS waits longer',
  );
  const connecting = new AbortController();
  const deadline = setTimeout(() => connecting.abort(late), 1000 * seconds);
  let report: ConnectionReport | undefined;
  try {
    const transport = await route.open([host, port], connecting.signal, (step) => trace.add(step));
    const { truncated, leftAfter } = await relay(transport, createClient(config), {
      signal: connecting.signal,
      input: relays ? process.stdin : null,
      output: relays ? process.stdout : null,
      crlf: options.crlf ?? false,
      ending: options['keep-open'] ? 'keep open' : options['half-close'] ? 'half-close' : 'after silence',
      replySeconds: timeout ?? LAST_REPLY_SECONDS,
      seconds: relays ? seconds : Math.min(seconds, PROBE_CLOSE_SECONDS),
      onHandshake(info) {
        clearTimeout(deadline);
        trace.interrupt();
        report = connectionReport(info);
        if (!options.json) announce(report, address, options);
      },
    });
    if (truncated) warn('the server ended without close_notify, so its data may be cut short');
    if (leftAfter && !options.quiet) warn(`closed after ${leftAfter} s of silence; --keep-open waits for the server`);
    if (options.json) stdout.printJson({ ok: true, host, port, ...report, trace: trace.steps });
  } catch (error) {
    const failure = about(
      address,
      explain(error, { ...CURES, ...(options.starttls && AFTER_STARTTLS), ...echCures(error) }),
    );
    if (options.json) stdout.printJson({ ...failure.report(), host, port, ...report, trace: trace.steps });
    throw failure;
  } finally {
    clearTimeout(deadline);
  }
}

const AFTER_STARTTLS: Cures = { WRONG_VERSION_NUMBER: undefined, UNEXPECTED_EOF_WHILE_READING: undefined };

function parseTarget(target: string): [host: string, port?: number] {
  if (isIPv6(target)) return [target];
  if (/^https:\/\//i.test(target) && URL.canParse(target)) return parseTarget(new URL(target).host);
  const [, bracketed, plain, port] = /^(?:\[([^\]]+)\]|([^:/[\]\s]+))(?::([^:/]*))?$/.exec(target) ?? [];
  const host = bracketed ?? plain;
  if (!host) throw usageError(`'${target}' is not HOST or HOST:PORT`, 'an IPv6 address goes in brackets: [::1]:443');
  return [host, integer('the port', port, 1, 65_535)];
}

function clientConfig(options: Options, host: string): ClientConfig {
  const identity = loadIdentity(options);
  return {
    ...tlsConfig(options),
    serverName: options.name ?? host,
    verify: {
      ...loadTrust(options.ca, options.crl, readPassword(options)),
      algorithms: OPTIONAL_ALGORITHMS,
      continueOnFailure: options.insecure,
    },
    ech: clientEch(options.ech),
    credentials: identity ? [identity] : undefined,
    allowLegacyServer: options['legacy-server'],
    allowRenegotiation: options.renegotiation,
  };
}

function announce(report: ConnectionReport, address: string, options: Options): void {
  if (!options.quiet) {
    const verdict = report.verified ? stderr.paint('green', 'verified') : stderr.paint('red', 'NOT VERIFIED');
    const chain = chainLines(report.certificates, stderr);
    stderr.print([`Connected to ${address}: ${verdict}`, ...connectionLines(report), '', ...chain, '']);
  }
  if (report.verificationError) warn(`the server is not authenticated: ${report.verificationError.message}`);
  if (options['show-certs']) stdout.print(report.certificates.map(({ pem }) => pem.trimEnd()));
}

function warn(message: string): void {
  stderr.print([`${stderr.paint('yellow', 'warning:')} ${escapeText(message)}`]);
}

/** Draws each step as it happens or, under `--json`, keeps them. */
class TraceLog {
  readonly steps: Step[] | undefined;
  readonly #draws: boolean;
  #drawing = false;

  constructor({ trace, json }: Options) {
    this.steps = trace && json ? [] : undefined;
    this.#draws = trace === true && !json;
  }

  add(step: Step): void {
    this.steps?.push(step);
    if (!this.#draws) return;
    stderr.print([...(this.#drawing ? [] : ladderHead(stderr)), ...ladderStep(step, stderr)]);
    this.#drawing = true;
  }

  /** Makes room for other output. */
  interrupt(): void {
    if (this.#drawing) stderr.print(['']);
    this.#drawing = false;
  }
}
