import type { ClientConfig, CommonConfig, ServerConfig } from '../../engine/index.ts';
import { type Policy, type PolicySettings, resolvePolicy, versionsBetween } from '../../openssl/policy.ts';
import { completeChain } from '../../x509/path/complete.ts';
import * as ssl from '../basics/constants.ts';
import { alpnChooser } from '../settings/callbacks.ts';
import { resumptionConfig } from '../settings/session-cache.ts';
import type { ContextSettings } from '../settings/settings.ts';
import { enabledVersions } from '../settings/versions.ts';

type Ech = NonNullable<ContextSettings['ech']>;

const policies = /* @__PURE__ */ new WeakMap<ContextSettings, Policy>();

export function policySettings(settings: ContextSettings): PolicySettings {
  const { provider, suites, addedTls13Suites, groups, securityLevel } = settings;
  const enabled = enabledVersions(settings);
  const versions = versionsBetween(ssl.TLSVersion.SSLv3, ssl.TLSVersion.TLSv1_3).filter(({ id }) =>
    enabled.includes(id),
  );
  return { provider, versions, suites, addedTls13Suites, groups, securityLevel };
}

/** Throws a `SettingError` if the settings leave nothing to negotiate. */
export function policyOf(settings: ContextSettings): Policy {
  const policy = policies.get(settings) ?? resolvePolicy(policySettings(settings));
  policies.set(settings, policy);
  return policy;
}

export function clientConfig(settings: ContextSettings): ClientConfig {
  const { options } = settings;
  return {
    alpn: settings.alpn.length > 0 ? settings.alpn : undefined,
    ...commonConfig(settings),
    postHandshakeAuth: settings.postHandshakeAuth,
    tickets: !(options & ssl.OP_NO_TICKET),
    allowLegacyServer: Boolean(options & ssl.OP_LEGACY_SERVER_CONNECT),
    allowRenegotiation: settings.allowRenegotiation && !(options & ssl.OP_NO_RENEGOTIATION),
    fallback: settings.sendFallbackScsv,
    ech: echOf(settings, 'echClient'),
    hello: settings.hello ?? undefined,
    maxFragmentLength: settings.maxFragmentLength ?? undefined,
    requestScts: settings.requestScts,
  };
}

/** `onLookup` is called if the client offers a session. */
export function serverConfig(settings: ContextSettings, onLookup: () => void): ServerConfig {
  const { options } = settings;
  return {
    alpn: settings.alpn.length > 0 ? alpnChooser(settings.alpn) : undefined,
    ...commonConfig(settings),
    ...resumptionConfig(settings.resumption, !(options & ssl.OP_NO_TICKET), onLookup),
    pskIdentityHint: settings.pskIdentityHint,
    preferClientOrder: !(options & ssl.OP_CIPHER_SERVER_PREFERENCE),
    dhParameters: settings.dhParameters,
  };
}

/** A context for either role may hold the other role's value, and a name that was meant to be hidden must not be sent. */
export function echOf<Kind extends Ech['kind']>(
  { ech }: ContextSettings,
  kind: Kind,
): (Ech & { kind: Kind }) | undefined {
  if (ech && ech.kind !== kind) throw new TypeError(`the context's ech is for the other role: this needs ${kind}()`);
  return (ech ?? undefined) as (Ech & { kind: Kind }) | undefined;
}

function commonConfig(settings: ContextSettings): CommonConfig {
  return {
    // The issuers may be loaded after the chain, so it is completed only now.
    credentials: settings.credentials.map((each) => ({
      ...each,
      chain: completeChain(each.chain, settings.trust.store),
    })),
    ...policyOf(settings),
    middleboxCompatibility: Boolean(settings.options & ssl.OP_ENABLE_MIDDLEBOX_COMPAT),
    keyLog: settings.keyLog?.append,
    certificateCompression: settings.certificateCompression,
    recordSizeLimit: settings.recordSizeLimit ?? undefined,
  };
}
