/**
 * Joins a context to one engine connection. `SSLSocket` and `SSLObject` each move the bytes in their own way, and tell
 * their link what happens; `SSLEndpoint` answers the caller's questions from it.
 */

import { synchronous } from '../../crypto/task.ts';
import {
  type ClientConfig,
  type Connection,
  type ConnectionEvent,
  type ConnectionInfo,
  createClient,
  createServer,
  type ServerConfig,
  TLS13,
  TlsError,
} from '../../engine/index.ts';
import { type ShareHint, shareHint } from '../../engine/share-memory.ts';
import { spareKeys } from '../../engine/spare-keys.ts';
import type { Address } from '../../socket/transport.ts';
import { ALERTS } from '../../wire/alerts.ts';
import { ByteQueue } from '../../wire/byte-queue.ts';
import { copy } from '../../wire/bytes.ts';
import { parseIpAddress, toAsciiHostname } from '../../x509/trust/hostname.ts';
import { type BytesLike, checkBoolean, checkName, toBytes } from '../basics/arguments.ts';
import type { Classes } from '../basics/back-references.ts';
import {
  OP_IGNORE_UNEXPECTED_EOF,
  PROTOCOL_TLS_CLIENT,
  PROTOCOL_TLS_SERVER,
  SSL_ERROR_SSL,
} from '../basics/constants.ts';
import { SSLError } from '../basics/errors.ts';
import { translating } from '../basics/translate.ts';
import { runSniCallback, type SNICallback } from '../settings/callbacks.ts';
import {
  allContexts,
  type ContextSettings,
  settingsOf,
  switchedSettings,
  verifiesChain,
} from '../settings/settings.ts';
import { clientDemands, serverDemands } from './demands.ts';
import { clientConfig, echOf, policyOf, serverConfig } from './engine-config.ts';
import { SSLSession } from './session.ts';
import { warnIfUnauthenticated } from './warning.ts';

/** What every way to make a connection takes. */
export interface ConnectionOptions {
  /** Default: `false`. */
  readonly server_side?: boolean;
  /** The server's DNS name or IP address: sent as SNI (unless an address), and checked against its certificate. */
  readonly server_hostname?: string | null;
  /** A session of an earlier connection to the same server, to resume. */
  readonly session?: SSLSession | null;
  /**
   * Sent with the hello if `session` allows that much. An attacker can replay it, and it is never resent: unless
   * `early_data_status()` is `'accepted'`, write it again.
   */
  readonly early_data?: string | BytesLike | null;
}

export const CONNECTION_OPTIONS = ['server_side', 'server_hostname', 'session', 'early_data'] as const;

export class ContextLink {
  readonly serverSide: boolean;
  context: Classes['SSLContext'];
  /** The context's, as they were when it was chosen. */
  settings: ContextSettings;
  serverHostname: string | null;
  /** Where the caller asked to connect to; unknown for a stream that came open. Its host stands in for `server_hostname`. */
  address: Readonly<Address> | undefined;
  connection: Connection | null = null;
  /** The one on offer until the handshake, and then the newest. */
  session: SSLSession | null = null;
  /** Whether a request for the client's certificate awaits its answer. */
  certificateRequested = false;
  /** Whether the handshake failed because the server could not open our encrypted hello. */
  echRejected = false;
  /** Whether the provider may answer with a promise. */
  canWait = true;
  /** Called when a member of `SSLEndpoint` has left something in the connection's output. */
  onOutput: () => void = () => {};

  /** A client's to send, or what a server has received, in one piece however small its records were. */
  readonly #earlyData = new ByteQueue();
  #shareHint: ShareHint | undefined;
  #spareKeys: ClientConfig['spareKeys'];
  #canSwitch = true;
  #sessionOffered = false;
  #shookHands = false;
  #ended = false;

  constructor(context: Classes['SSLContext'], options: ConnectionOptions) {
    const { server_side = false, server_hostname = null, session = null, early_data = null } = options;
    this.serverSide = checkBoolean('server_side', server_side);
    this.context = context;
    this.settings = this.#settingsForRole(context);
    for (const [name, value] of Object.entries({ server_hostname, session, early_data })) {
      if (server_side && value !== null) throw new TypeError(`${name} can only be specified in client mode`);
    }
    this.serverHostname = server_hostname === null ? null : asciiHost(checkName('server_hostname', server_hostname));
    if (session !== null) this.offer(session);
    if (early_data !== null) this.#earlyData.push(copy(toBytes('early_data', early_data)));
  }

  /** `null` before the handshake has finished, and after `end`. */
  get info(): ConnectionInfo | null {
    return this.#ended ? null : (this.connection?.info ?? null);
  }

  /** Whether the first handshake has ever finished. */
  get established(): boolean {
    return this.#shookHands;
  }

  get ignoresRaggedEof(): boolean {
    return Boolean(this.settings.options & OP_IGNORE_UNEXPECTED_EOF);
  }

  /** For a client with time on its hands before `start`. */
  prepareHello(): void {
    const { settings, serverHostname, address } = this;
    const { provider, versions } = policyOf(settings);
    const hint = shareHint(settings, { serverName: serverHostname ?? undefined, ...clientConfig(settings) }, address);
    if (hint && versions.includes(TLS13)) this.#spareKeys = spareKeys(provider, hint);
  }

  /** Makes the connection. */
  start(owner: Classes['SSLEndpoint']): Connection {
    this.connection ??= translating(() => (this.serverSide ? this.#accept(owner) : this.#connect(owner)));
    return this.connection;
  }

  /** Throws if `start` would for want of a name. For callers that will have no `address`. */
  requireHostname(): void {
    if (
      !this.serverSide &&
      this.serverHostname === null &&
      allContexts(this.settings).some((each) => each.checkHostname)
    ) {
      throw new TypeError(
        "check_hostname requires server_hostname: pass the name that the server's certificate must have",
      );
    }
  }

  /** Throws if the settings would fail every client, which a listening socket should say at once. */
  requireServable(): void {
    if (!canServe(this.settings) && !this.settings.sniCallback) {
      throw new SSLError('a server needs a certificate: call load_cert_chain()', { reason: 'NO_SHARED_CIPHER' });
    }
    translating(() => policyOf(this.settings));
  }

  observe(event: ConnectionEvent): void {
    if (event.type === 'handshake') this.#handshakeDone(event.info);
    else if (event.type === 'session') this.session = SSLSession.wrap(event.session);
    else if (event.type === 'earlyData') this.#earlyData.push(event.data);
    else if (event.type === 'clientCertificate') this.certificateRequested = false;
  }

  failed(error: unknown): void {
    this.echRejected ||= error instanceof TlsError && error.reason === 'ECH_REQUIRED';
  }

  end(): void {
    this.#ended = true;
  }

  offer(session: SSLSession): void {
    if (!(session instanceof SSLSession)) throw new TypeError('Value is not a SSLSession.');
    if (this.serverSide) throw new TypeError('Cannot set session for server-side SSLSocket.');
    if (this.connection) throw new TypeError('Cannot set session after handshake.');
    this.session = session;
  }

  switchTo(context: Classes['SSLContext']): void {
    const settings = this.#settingsForRole(context);
    if (!this.#canSwitch) {
      throw new TypeError('the context can be changed only before the handshake, or in sni_callback');
    }
    this.context = context;
    this.settings = switchedSettings(this.settings, settings);
  }

  takeEarlyData(): Uint8Array {
    return copy(this.#earlyData.take(this.#earlyData.length));
  }

  #settingsForRole(context: Classes['SSLContext']): ContextSettings {
    const settings = settingsOf(context);
    if (settings.protocol === (this.serverSide ? PROTOCOL_TLS_CLIENT : PROTOCOL_TLS_SERVER)) {
      const [role, protocol, cure] = this.serverSide
        ? ['server', 'CLIENT', 'make it with create_default_context(Purpose.CLIENT_AUTH)']
        : ['client', 'SERVER', 'pass server_side: true, or make it with create_default_context()'];
      throw new SSLError(`Cannot create a ${role} socket with a PROTOCOL_TLS_${protocol} context: ${cure}`, {
        errno: SSL_ERROR_SSL,
      });
    }
    return settings;
  }

  #connect(owner: Classes['SSLEndpoint']): Connection {
    const { settings, session, address } = this;
    if (address) this.serverHostname ??= asciiHost(address[0]);
    this.requireHostname();
    if (allContexts(settings).some((each) => each.requireOcsp) && !verifiesChain(settings)) {
      throw new TypeError('require_ocsp needs a verify_mode that verifies: a staple is judged by the chain');
    }
    warnIfUnauthenticated(settings, this.serverHostname);
    const config: ClientConfig = {
      session: session ? SSLSession.unwrap(session) : undefined,
      serverName: this.serverHostname ?? undefined,
      ...clientConfig(settings),
      ...clientDemands(settings, owner, this.serverHostname),
      ...this.#providerOverride(),
      spareKeys: this.#spareKeys,
      earlyData: this.#earlyData.length > 0 ? this.takeEarlyData() : undefined,
    };
    this.#shareHint = shareHint(settings, config, address);
    const connection = createClient({ classicalShareOnly: this.#shareHint?.classicalShareOnly, ...config });
    this.#canSwitch = false;
    this.#sessionOffered = session !== null;
    const { counts } = settings.resumption.cache;
    counts.connect++;
    if (session && session.time + session.timeout <= Date.now() / 1000) counts.timeouts++;
    return connection;
  }

  #accept(owner: Classes['SSLEndpoint']): Connection {
    const { settings, context } = this;
    const { sniCallback } = settings;
    this.requireServable();
    // With a callback the engine starts with next to nothing, so that nothing of this context outlives a switch.
    const config: ServerConfig = sniCallback
      ? {
          ...policyOf(settings),
          ...this.#providerOverride(),
          onClientHello: (hello) => {
            const serverName = hostNameIn(hello.serverName);
            this.#canSwitch = true;
            const call = (): ReturnType<SNICallback> => sniCallback(owner, serverName, context);
            return runSniCallback(call, serverName, () => this.#configAfterCallback(owner));
          },
        }
      : this.#serverConfig(owner);
    const connection = createServer({ anyServerName: true, ...config, ech: echOf(settings, 'echServer') });
    this.#canSwitch = false;
    settings.resumption.cache.counts.accept++;
    return connection;
  }

  #configAfterCallback(owner: Classes['SSLEndpoint']): ServerConfig {
    this.#canSwitch = false;
    if (!canServe(this.settings)) {
      const message = 'sni_callback left the connection on a context with no certificate';
      throw new TlsError('CALLBACK_FAILED', message, { alert: ALERTS.handshake_failure });
    }
    return translating(() => this.#serverConfig(owner));
  }

  #serverConfig(owner: Classes['SSLEndpoint']): ServerConfig {
    const config = serverConfig(this.settings, () => {
      this.#sessionOffered = true;
    });
    return Object.assign(config, serverDemands(this.settings, owner), this.#providerOverride());
  }

  #providerOverride(): Pick<ServerConfig, 'provider'> {
    return this.canWait ? {} : { provider: synchronous(policyOf(this.settings).provider) };
  }

  #handshakeDone(info: ConnectionInfo): void {
    const { resumed, verifiedChain } = info;
    const { counts } = this.settings.resumption.cache;
    if (this.#shookHands) {
      counts.connect_renegotiate++;
      return;
    }
    this.#shookHands = true;
    if (verifiedChain) this.#shareHint?.learn(info);
    this.#shareHint = undefined;
    counts[this.serverSide ? 'accept_good' : 'connect_good']++;
    if (resumed) counts.hits++;
    else if (this.#sessionOffered) counts.misses++;
    if (!resumed) this.session = null;
  }
}

function canServe({ credentials, pskServer }: ContextSettings): boolean {
  return credentials.length > 0 || pskServer !== null;
}

/** Callbacks use the name in paths and logs, so a client that sends anything but a host name has named no server. */
function hostNameIn(sent: string | null): string | null {
  return sent !== null && /^[\w*-]+(\.[\w*-]+)*\.?$/.test(sent) ? sent.toLowerCase().replace(/\.$/, '') : null;
}

function asciiHost(host: string): string {
  return parseIpAddress(host) ? host : toAsciiHostname(host);
}
