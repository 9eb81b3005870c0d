/** The server's side of one connection: Node's callbacks and events, as the engine's configuration. */
import { Buffer } from 'node:buffer';
import type { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import type {
  Awaitable,
  ClientHelloInfo,
  Credential,
  ServerConfig,
  SessionStore,
  TicketSealer,
} from '../../engine/index.ts';
import { TlsError } from '../../wire/errors.ts';
import { MAX_PSK_HINT_BYTES } from '../../wire/limits.ts';
import { checkContext, type SecureContext } from '../context/context.ts';
import { serverExtensionsOf } from '../context/extensions.ts';
import { bytesOf } from '../errors/arguments.ts';
import { coded } from '../errors/coded.ts';
import { toNodeError } from '../errors/translate.ts';
import { readProtocols, type ServerSideOptions } from './options.ts';
import { sharedSigalgs } from './results.ts';

/** Among the options: a `Server`'s ticket keys, which outlive its contexts. */
export const SERVER_TICKETS = Symbol('tickets');

export type ServerSocket = Duplex & { server: EventEmitter | undefined; servername: string | false | null };

/** Calls a function that takes a Node callback. The answer comes without a promise if it comes at once. */
function ask<T>(call: (callback: (error?: unknown, value?: T) => void) => void): Awaitable<T | undefined> {
  let answer: { error: unknown; value: T | undefined } | undefined;
  let wake = (): void => {};
  const result = (): T | undefined => {
    if (answer?.error) throw answer.error;
    return answer?.value;
  };
  call((error, value) => {
    answer ??= { error, value };
    wake();
  });
  return answer ? result() : new Promise<void>((resolve) => (wake = resolve)).then(result);
}

function checkSniContext(context: unknown): SecureContext {
  try {
    return checkContext(context);
  } catch (cause) {
    throw coded('ERR_TLS_INVALID_CONTEXT', 'Invalid SNI context', TypeError, cause);
  }
}

/** The 'newSession' and 'resumeSession' events. */
function sessionEvents(server: EventEmitter): SessionStore {
  const get = (id: Uint8Array): Awaitable<Uint8Array | undefined> =>
    ask((callback) => server.emit('resumeSession', Buffer.from(id), callback) || callback());
  return {
    get,
    // Only early data needs a session to be gone after one use, and this face accepts none.
    take: get,
    set: (id, session) =>
      ask((done) => server.emit('newSession', Buffer.from(id), Buffer.from(session), () => done()) || done()),
  };
}

export class ServerSide<Socket extends ServerSocket> {
  readonly options: ServerSideOptions<Socket> & { [SERVER_TICKETS]?: TicketSealer };
  sharedSigalgs: readonly string[] = [];
  readonly #socket: Socket;
  readonly #base: SecureContext;
  /** Those that SNI and `setKeyCert` have brought, in their order. */
  readonly #later: SecureContext[] = [];

  constructor(socket: Socket, options: ServerSideOptions<Socket>, context: SecureContext) {
    this.#socket = socket;
    this.#base = context;
    this.options = { ...options };
  }

  /** The certificates that we present. */
  get credentials(): readonly Credential[] {
    return (this.#later.findLast(({ credentials }) => credentials.length > 0) ?? this.#base).credentials;
  }

  /** The context whose roots count. Under one without `ca`, Node goes by the public roots, and lets in any client. */
  get trusted(): SecureContext {
    return this.#later.findLast(({ namesRoots }) => namesRoots) ?? this.#base;
  }

  /** As in Node, a context brings certificates and trust, and no protocol settings. */
  switchTo(context: SecureContext): void {
    this.#later.push(context);
  }

  config(): ServerConfig {
    const { pskCallback, pskIdentityHint, ALPNProtocols } = this.options;
    if (pskCallback && Buffer.byteLength(pskIdentityHint ?? '') > MAX_PSK_HINT_BYTES) {
      // The misspelling is Node's.
      const message = `Failed to set PSK identity hint: it is longer than ${MAX_PSK_HINT_BYTES} bytes`;
      throw coded('ERR_TLS_PSK_SET_IDENTIY_HINT_FAILED', message);
    }
    const base = this.#base.server;
    const { server } = this.#socket;
    const storesSessions = server && server.listenerCount('newSession') + server.listenerCount('resumeSession') > 0;
    return {
      anyServerName: true,
      ...base,
      ...serverExtensionsOf(this.#base.extensions, this.options),
      ...this.#demands(this.#base),
      alpn: readProtocols(ALPNProtocols),
      pskIdentityHint: pskIdentityHint || undefined,
      ticketKeys: base.ticketKeys && (this.options[SERVER_TICKETS] ?? base.ticketKeys),
      sessionStore: storesSessions ? sessionEvents(server) : undefined,
      onClientHello: (hello) => this.#hangingUp(() => this.#onHello(hello)),
    };
  }

  /** What `context` asks of a client. The engine holds a client to the demands of every context on the way. */
  #demands({ crls, securityLevel = this.#base.server.securityLevel }: SecureContext): ServerConfig {
    const { requestCert, rejectUnauthorized, pskCallback } = this.options;
    const psk = pskCallback ? (identity: string) => this.#hangingUp(() => this.#findPsk(identity)) : undefined;
    if (!requestCert) return { clientAuth: 'none', psk, securityLevel };
    const { verify, authorities } = this.trusted;
    return {
      clientAuth: rejectUnauthorized ? 'required' : 'optional',
      clientAuthorities: authorities,
      verify: { ...verify, crls, continueOnFailure: !rejectUnauthorized },
      psk,
      securityLevel,
    };
  }

  #findPsk(identity: string): Uint8Array | null {
    const key = this.options.pskCallback?.(this.#socket, identity);
    return key ? bytesOf('psk', typeof key === 'object' && 'psk' in key ? key.psk : key) : null;
  }

  #onHello(hello: ClientHelloInfo): Awaitable<ServerConfig> {
    const { SNICallback } = this.options;
    const name = hello.serverName?.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()).replace(/\.$/, '');
    this.sharedSigalgs = sharedSigalgs(this.#base.server, hello.signatureSchemes);
    this.#socket.servername = name || false;
    if (!name || !SNICallback) return this.#choose(hello, null);
    const answer = ask<unknown>((callback) => SNICallback.call(this.#socket, name, callback));
    return answer instanceof Promise
      ? answer.then((context) => this.#choose(hello, context))
      : this.#choose(hello, answer);
  }

  #choose(hello: ClientHelloInfo, named: unknown): ServerConfig {
    if (named) this.switchTo(checkSniContext(named));
    const alpn = this.#chooseProtocol(hello.alpn);
    const staples = hello.ocspRequested && this.#socket.server?.listenerCount('OCSPRequest');
    const { credentials } = this;
    const passed = this.#later.length > 0 ? [this.#base, ...this.#later].map((context) => this.#demands(context)) : [];
    return {
      ...passed.at(-1),
      ...(passed.length > 0 && { switchedFrom: passed }),
      credentials: staples ? credentials.map((credential) => this.#stapling(credential)) : credentials,
      ...(alpn && { alpn }),
    };
  }

  /** As in Node, when the program's own callback fails, the client is told nothing. */
  #hangingUp<T>(call: () => T): T {
    const hangUp = (error: unknown): never => {
      if (!(error instanceof TlsError)) this.#socket.destroy(toNodeError(error));
      throw error;
    };
    try {
      const answer = call();
      return answer instanceof Promise ? (answer.catch(hangUp) as T) : answer;
    } catch (error) {
      return hangUp(error);
    }
  }

  #chooseProtocol(offered: readonly string[]): string[] | undefined {
    const { ALPNCallback } = this.options;
    if (!ALPNCallback || offered.length === 0) return undefined;
    const servername = this.#socket.servername ?? false;
    const chosen = ALPNCallback.call(this.#socket, { servername, protocols: [...offered] });
    if (chosen === undefined) throw new TlsError('NO_APPLICATION_PROTOCOL', 'ALPNCallback chose no protocol');
    if (offered.includes(chosen)) return [chosen];
    throw coded(
      'ERR_TLS_ALPN_CALLBACK_INVALID_RESULT',
      `ALPN callback returned a value (${chosen}) that did not match any of the client's offered protocols`,
      TypeError,
    );
  }

  #stapling(credential: Credential): Credential {
    const [leaf, issuer = null] = credential.chain.map(({ der }) => Buffer.from(der));
    const ocspResponse = (): Awaitable<Uint8Array | undefined> =>
      ask((callback) => this.#socket.server?.emit('OCSPRequest', leaf, issuer, callback) || callback());
    return { ...credential, ocspResponse: () => this.#hangingUp(ocspResponse) };
  }
}
