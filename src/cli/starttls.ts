/**
 * The plain-text openings that lead to TLS. Nothing in them is authenticated, so a server that doesn't go ahead is an
 * error, never a reason to go on in the clear; and bytes that follow the go-ahead are an attack (CVE-2011-0411).
 */
import type { Socket } from 'node:net';
import { MAX_STARTTLS_BYTES } from '../wire/limits.ts';
import { decodeLatin1, latin1 } from '../wire/text.ts';
import { EXIT, Failure } from './failure.ts';
import type { Role, Step } from './trace.ts';

export const STARTTLS = {
  smtp: { port: 25, open: smtp },
  imap: { port: 143, open: imap },
  postgres: { port: 5432, open: postgres },
} as const;

export type Protocol = keyof typeof STARTTLS;

/** Resolves when the next byte on `socket` belongs to TLS. */
export async function startTls(protocol: Protocol, socket: Socket, onStep: (step: Step) => void): Promise<void> {
  const dialogue = new Dialogue(protocol, socket, onStep);
  await STARTTLS[protocol].open(dialogue);
  dialogue.finish();
}

/** RFC 3207 §4. */
async function smtp(dialogue: Dialogue): Promise<void> {
  const expect = async (code: string, what: string): Promise<string[]> => {
    const lines = [await dialogue.line()];
    while (lines.at(-1)?.startsWith(`${code}-`)) lines.push(await dialogue.line());
    const last = lines.at(-1) as string;
    if (last !== code && !last.startsWith(`${code} `)) throw refusal(`the server ${what}: ${last}`);
    return lines;
  };
  await expect('220', 'did not greet us in SMTP');
  // An address literal (RFC 5321 §4.1.3), which tells the server nothing that it doesn't know.
  const address = dialogue.localAddress;
  dialogue.send(`EHLO [${address.includes(':') ? 'IPv6:' : ''}${address}]\r\n`);
  const [, ...extensions] = await expect('250', 'refused EHLO');
  if (!extensions.some((line) => /^250[ -]STARTTLS *$/i.test(line)))
    throw refusal('the server does not offer STARTTLS');
  dialogue.send('STARTTLS\r\n');
  await expect('220', 'refused STARTTLS');
}

/** RFC 9051 §6.2.1. A PREAUTH greeting rules STARTTLS out. */
async function imap(dialogue: Dialogue): Promise<void> {
  const greeting = await dialogue.line();
  if (!/^\* OK\b/i.test(greeting)) throw refusal(`the server did not greet us with IMAP's OK: ${greeting}`);
  dialogue.send('tls STARTTLS\r\n');
  let reply = await dialogue.line();
  while (reply.startsWith('* ') && !/^\* BYE\b/i.test(reply)) reply = await dialogue.line();
  if (!/^tls OK\b/i.test(reply)) throw refusal(`the server refused STARTTLS: ${reply}`);
}

/** SSLRequest: a length of 8, then the code 1234.5679. An error in reply is unauthenticated, so it isn't shown. */
async function postgres(dialogue: Dialogue): Promise<void> {
  dialogue.send('\x00\x00\x00\x08\x04\xd2\x16\x2f', 'SSLRequest');
  const answer = await dialogue.character();
  if (answer === 'N') throw refusal('the server has TLS turned off');
  if (answer !== 'S') throw refusal("the server did not answer PostgreSQL's SSLRequest");
}

const refusal = (message: string): Failure => new Failure(EXIT.protocol, 'STARTTLS_FAILED', message);

/** Reads a bounded amount of plain text, one character per byte, and leaves the socket as TLS can take it over. */
class Dialogue {
  readonly #name: string;
  readonly #socket: Socket;
  readonly #onStep: (step: Step) => void;
  #unread = '';
  #total = 0;

  constructor(protocol: Protocol, socket: Socket, onStep: (step: Step) => void) {
    this.#name = protocol === 'postgres' ? 'PostgreSQL' : protocol.toUpperCase();
    this.#socket = socket;
    this.#onStep = onStep;
  }

  get localAddress(): string {
    return this.#socket.localAddress ?? '';
  }

  send(text: string, shown: string = text.trimEnd()): void {
    this.#socket.write(latin1(text));
    this.#report('client', text.length, shown);
  }

  async line(): Promise<string> {
    while (!this.#unread.includes('\n')) await this.#fill();
    return this.#take(this.#unread.indexOf('\n') + 1);
  }

  async character(): Promise<string> {
    while (this.#unread === '') await this.#fill();
    return this.#take(1);
  }

  /** Plain bytes that come later still will reach the record layer, which refuses them. */
  finish(): void {
    const extra = this.#unread.length + this.#socket.readableLength;
    if (extra === 0) return;
    const message = `${extra} plain byte${extra === 1 ? '' : 's'} followed the server's go-ahead: somebody may be injecting data`;
    throw new Failure(EXIT.protocol, 'STARTTLS_INJECTION', message);
  }

  #take(length: number): string {
    this.#total += length;
    this.#checkSize(0);
    const text = this.#unread.slice(0, length).replace(/\r?\n$/, '');
    this.#unread = this.#unread.slice(length);
    this.#report('server', length, text);
    return text;
  }

  #checkSize(pending: number): void {
    if (this.#total + pending > MAX_STARTTLS_BYTES) {
      throw refusal(`the server sent more than ${MAX_STARTTLS_BYTES} bytes before TLS`);
    }
  }

  async #fill(): Promise<void> {
    this.#checkSize(this.#unread.length);
    const socket = this.#socket;
    const chunk: Uint8Array | null = socket.read();
    if (chunk) {
      this.#unread += decodeLatin1(chunk);
      return;
    }
    if (socket.errored) throw socket.errored;
    if (socket.readableEnded || socket.destroyed) throw refusal('the server closed the connection before TLS began');
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        socket.off('readable', wake).off('end', wake).off('close', wake);
        resolve();
      };
      socket.on('readable', wake).on('end', wake).on('close', wake);
    });
  }

  #report(from: Role, length: number, text: string): void {
    this.#onStep({ from, name: this.#name, encrypted: false, length, fields: { text } });
  }
}
