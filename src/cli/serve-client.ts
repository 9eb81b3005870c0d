/** One client of `serve`: its handshake, the echo or the HTTP answer, and its entries in the log. */
import type { Socket } from 'node:net';
import { createServer, type ServerConfig } from '../engine/index.ts';
import { DuplexTransport } from '../socket/node-stream.ts';
import { Pump, type PumpEvent } from '../socket/pump.ts';
import { formatAddress } from '../tcp/address.ts';
import { escapeText } from '../wire/escape.ts';
import { MAX_HELD_STEPS, MAX_HTTP_HEAD } from '../wire/limits.ts';
import { decodeLatin1, utf8 } from '../wire/text.ts';
import { type ConnectionReport, connectionLines, connectionReport } from './describe.ts';
import { type Cures, explain, type Failure, trustCures } from './failure.ts';
import { ladderHead, ladderStep } from './ladder.ts';
import { stdout } from './terminal.ts';
import { type Step, Tracer } from './trace.ts';

interface Options {
  readonly http?: true;
  readonly json?: true;
  readonly trace?: true;
}

const CURES: Cures = {
  ...trustCures('--client-ca'),
  UNSUPPORTED_PROTOCOL: 'change the range with --min-version and --max-version; an old client needs --min-version 1.0',
  NO_SHARED_CIPHER: 'for an old client, try --min-version 1.0 or --ciphers LIST, with an RSA certificate',
  NO_SHARED_GROUPS: 'change --groups, or leave it out',
  NO_APPLICATION_PROTOCOL: 'change --alpn, or leave it out',
  PEER_DID_NOT_RETURN_A_CERTIFICATE: 'leave out --client-ca to serve any client',
};

/** Resolves when the connection is over: with its failure, which has been logged, or with `null`. */
export function serveClient(socket: Socket, config: ServerConfig, options: Options): Promise<Failure | null> {
  return new Promise((resolve) => new Client(socket, options, resolve).start(config));
}

class Client {
  readonly #pump: Pump;
  readonly #options: Options;
  readonly #done: (failure: Failure | null) => void;
  readonly #peer: string;
  /** Held back until the next entry in the log, so that the ladders of different clients don't mix. */
  readonly #steps: Step[] = [];
  #description: string[] = [];
  #request = '';
  #received = 0;
  #unsent = 0;

  constructor(socket: Socket, options: Options, done: (failure: Failure | null) => void) {
    this.#options = options;
    this.#done = done;
    this.#peer = formatAddress([socket.remoteAddress ?? '?', socket.remotePort ?? 0]);
    this.#pump = new Pump(new DuplexTransport(socket), {
      event: (event) => this.#handle(event),
      error: (error) => this.#fail(explain(error, CURES)),
    });
  }

  start(config: ServerConfig): void {
    const tracer = new Tracer('server');
    const trace: ServerConfig['trace'] = this.#options.trace && ((entry) => this.#record(tracer.step(entry)));
    this.#pump.start(createServer({ ...config, trace }));
  }

  #record(step: Step): void {
    if (this.#steps.push(step) >= MAX_HELD_STEPS) this.#log({ event: 'trace' }, 'continues');
  }

  #handle(event: PumpEvent): void {
    if (event.type === 'handshake') this.#greet(connectionReport(event.info));
    if (event.type === 'closed' || event.type === 'truncated') this.#close(event.type === 'truncated');
    if (event.type !== 'data') return;
    this.#received += event.data.length;
    if (this.#options.http) this.#answer(event.data);
    else this.#echo(event.data);
  }

  #greet(report: ConnectionReport): void {
    const client = report.certificates[0] ? ` as ${escapeText(report.certificates[0].subject)}` : '';
    this.#description = [`Connected from ${this.#peer}${client}`, ...connectionLines(report)];
    const terms = [
      report.version,
      report.cipher,
      report.group,
      report.serverName,
      report.alpn,
      report.ech && `ECH ${report.ech}`,
      report.resumed && 'resumed',
    ];
    const text = `${stdout.paint('green', 'connected')}${client}: ${escapeText(terms.filter(Boolean).join(', '))}`;
    this.#log({ event: 'connected', ...report }, text);
  }

  #echo(data: Uint8Array): void {
    this.#unsent++;
    this.#pump.pause();
    this.#pump.write(data, () => {
      if (--this.#unsent === 0) this.#pump.resume();
    });
  }

  #answer(data: Uint8Array): void {
    this.#request += decodeLatin1(data);
    const complete = /\n\r?\n/.test(this.#request.slice(0, MAX_HTTP_HEAD));
    if (!complete && this.#request.length < MAX_HTTP_HEAD) return;
    const body = complete ? `${this.#description.join('\n')}\n` : '';
    const head = [
      `HTTP/1.1 ${complete ? '200 OK' : '431 Request Header Fields Too Large'}`,
      'Content-Type: text/plain; charset=utf-8',
      'X-Content-Type-Options: nosniff',
      `Content-Length: ${utf8(body).length}`,
      'Connection: close',
    ];
    this.#pump.write(utf8(`${head.join('\r\n')}\r\n\r\n${this.#request.startsWith('HEAD ') ? '' : body}`), () => {});
    this.#close(false);
  }

  async #close(truncated: boolean): Promise<void> {
    await this.#pump.close();
    const text = `closed${truncated ? ' without close_notify' : ''}, ${this.#received} bytes received`;
    this.#log({ event: 'closed', received: this.#received, truncated }, text);
    this.#done(null);
  }

  #fail(failure: Failure): void {
    const { error } = failure.report();
    const text = `${stdout.paint('red', 'failed')}: ${error.message}${error.hint ? ` (${error.hint})` : ''}`;
    this.#log({ event: 'failed', error }, text);
    this.#done(failure);
  }

  #log(entry: object, text: string): void {
    const steps = this.#steps.splice(0);
    if (this.#options.json) {
      stdout.printJson({ ...entry, peer: this.#peer, trace: this.#options.trace && steps }, 0);
      return;
    }
    const ladder = steps.flatMap((step) => ladderStep(step, stdout));
    stdout.print([...(steps.length > 0 ? ladderHead(stdout) : []), ...ladder, `${this.#peer} ${text}`]);
  }
}
