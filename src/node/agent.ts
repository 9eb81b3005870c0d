/** An agent that makes node:https connect through us. The pooling is Node's own. */
import type { ClientRequestArgs, AgentOptions as HttpAgentOptions } from 'node:http';
import { Agent as HttpsAgent, type AgentOptions as HttpsAgentOptions } from 'node:https';
import type { ConnectionOptions } from './connect.ts';
import { unsupported } from './errors.ts';
import { SessionCache } from './session-cache.ts';
import type { TLSSocket } from './socket.ts';

export interface AgentOptions extends ConnectionOptions, Omit<HttpAgentOptions, keyof ConnectionOptions> {
  /** Default 100; 0 turns resumption off. */
  maxCachedSessions?: number | undefined;
}

/** Options that Node's pool key leaves out, though a connection made with one must not serve a request with another. */
const BY_IDENTITY = ['secureContext', 'provider', 'checkServerIdentity'];

const identities = /* @__PURE__ */ new WeakMap<object, number>();
let lastIdentity = 0;

function identityOf(value: unknown): number {
  if (!(value instanceof Object)) return 0;
  if (!identities.has(value)) identities.set(value, ++lastIdentity);
  return identities.get(value) as number;
}

/**
 * An `https.Agent`, with the same options and `provider`.
 *
 * @example
 * const agent = new Agent({ keepAlive: true, ca });
 * https.get('https://internal.test/', { agent }, (response) => response.pipe(process.stdout));
 */
export class Agent extends HttpsAgent {
  readonly #sessions: SessionCache;

  constructor(options: AgentOptions = {}) {
    if (Reflect.get(options, 'proxyEnv')) throw unsupported('the option proxyEnv', 'pass the tunnel as `socket`');
    super(options as HttpsAgentOptions);
    this.#sessions = new SessionCache(options.maxCachedSessions);
  }

  override getName(options: ClientRequestArgs = {}): string {
    // Node's key has '[object Object]' for each `{ buf }` and `{ pem }`.
    const wrapped = ['pfx', 'key']
      .flatMap((name) => Reflect.get(options, name))
      .filter((item) => item?.buf ?? item?.pem);
    const values = [...BY_IDENTITY.map((name) => Reflect.get(options, name)), ...wrapped];
    return `${super.getName(options)}:${values.map(identityOf)}:${Boolean(Reflect.get(options, 'allowPartialTrustChain'))}`;
  }

  override createConnection(options: ClientRequestArgs): TLSSocket {
    return this.#sessions.connect(this.getName(options), options as ConnectionOptions);
  }
}
