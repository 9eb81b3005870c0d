/** What each context demands of the peer, in the engine's terms. The engine combines them if there are several. */
import { OPTIONAL_ALGORITHMS } from '../../crypto/optional/all.ts';
import type { ClientConfig, CommonConfig, ServerConfig, VerifyConfig } from '../../engine/index.ts';
import type { Classes } from '../basics/back-references.ts';
import * as ssl from '../basics/constants.ts';
import { peerVerifier, pskLookup, pskOffer } from '../settings/callbacks.ts';
import { allContexts, type ContextSettings, judgesPeer, verifiesChain } from '../settings/settings.ts';

type Owner = Classes['SSLEndpoint'];

/** `serverName` is what the caller named the server, if anything. */
export function clientDemands(settings: ContextSettings, owner: Owner, serverName: string | null): ClientConfig {
  return ofEachContext(settings, owner, (each, verify): ClientConfig => {
    const { checkHostname, checkCommonName, requireOcsp, pskClient, verifyCallback } = each;
    const hostname = serverName !== null && checkHostname !== false ? serverName : false;
    // With a pre-shared key and nothing to judge a certificate by, any server could dodge the key by sending one.
    const unverified = pskClient && !verifyCallback ? undefined : false;
    return {
      verify: verify ? { hostname, ...verify, checkCommonName, requireOcsp } : unverified,
      psk: pskClient ? pskOffer(pskClient) : undefined,
    };
  });
}

export function serverDemands(settings: ContextSettings, owner: Owner): ServerConfig {
  const asks = judgesPeer(settings);
  return ofEachContext(settings, owner, (each, verify): ServerConfig => {
    const { verifyMode, verifyCallback, pskServer } = each;
    return {
      verify: verify ?? false,
      clientAuth: verifyMode === ssl.CERT_OPTIONAL ? 'optional' : verifyMode || verifyCallback ? 'required' : 'none',
      postHandshakeAuth: asks && each.postHandshakeAuth,
      psk: pskServer ? pskLookup(pskServer) : undefined,
    };
  });
}

/** Once one context verifies, the flags of all count, whatever their own `verify_mode`. */
function ofEachContext<Config extends CommonConfig>(
  settings: ContextSettings,
  owner: Owner,
  demandsOf: (each: ContextSettings, verify: VerifyConfig | null) => Config,
): Config {
  const contexts = allContexts(settings);
  const verifying = verifiesChain(settings);
  // A callback that two contexts share is one hook, and runs once.
  const hooks = new Map(contexts.map(({ verifyCallback: call }) => [call, call && peerVerifier(call, owner)]));
  const configs = contexts.map((each) => ({
    verifyPeer: hooks.get(each.verifyCallback) ?? undefined,
    securityLevel: each.securityLevel,
    ...demandsOf(each, verifying ? verifyConfig(each, contexts) : null),
  }));
  const last = configs.pop() as Config;
  return configs.length > 0 ? { ...last, switchedFrom: configs } : last;
}

function verifyConfig(settings: ContextSettings, contexts: readonly ContextSettings[]): VerifyConfig {
  const { verifyFlags } = settings;
  // As with OpenSSL, a site's context need only load its roots, and may leave `verify_mode` to the first.
  const trusting = contexts.findLast(({ verifyMode, trust }) => verifyMode || !trust.store.isEmpty) ?? settings;
  // Either bit of VERIFY_CRL_CHECK_CHAIN turns CRLs on, so that no mix of flags checks less than it seems to.
  const crlFlags = verifyFlags & ssl.VERIFY_CRL_CHECK_CHAIN;
  return {
    roots: trusting.trust.store,
    algorithms: OPTIONAL_ALGORITHMS,
    partialChain: Boolean(trusting.verifyFlags & ssl.VERIFY_X509_PARTIAL_CHAIN),
    fetchIssuer: contexts.findLast(({ fetchIssuer }) => fetchIssuer)?.fetchIssuer ?? undefined,
    profile: verifyFlags & ssl.VERIFY_X509_STRICT ? 'rfc5280' : 'default',
    ...(crlFlags && {
      crls: contexts.flatMap(({ trust }) => trust.crls),
      crlScope: crlFlags === ssl.VERIFY_CRL_CHECK_LEAF ? 'leaf' : 'chain',
    }),
  };
}
