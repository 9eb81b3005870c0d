/** The context that most programs want. */
import type { CryptoProvider } from '../../crypto/provider.ts';
import { checkOptions } from '../../wire/options.ts';
import { environment } from '../../wire/runtime.ts';
import { PROTOCOL_TLS_CLIENT, PROTOCOL_TLS_SERVER, Purpose } from '../constants.ts';
import { SSLContext } from './context.ts';
import { checkPurpose, isPurpose, type VerifyLocations } from './trust.ts';

export interface DefaultContextOptions extends VerifyLocations {
  /** Default: `Purpose.SERVER_AUTH`, which makes a client's context. */
  readonly purpose?: Purpose;
  readonly provider?: CryptoProvider;
}

/**
 * A client's context that verifies the chain and the host name, against the given authorities or else the default
 * ones. With `Purpose.CLIENT_AUTH`, a server's context, which asks for no certificate until `verify_mode` is set.
 * Either honours `SSLKEYLOGFILE`.
 *
 * @example
 * const context = ssl.create_default_context({ cafile: 'ca.pem' });
 * const socket = await ssl.connect(['db.internal', 5433], { context });
 */
export function create_default_context(options: DefaultContextOptions | Purpose = {}): SSLContext {
  if (isPurpose(options)) return create_default_context({ purpose: options });
  checkOptions('create_default_context', options, ['purpose', 'cafile', 'capath', 'cadata', 'provider']);
  const { purpose = Purpose.SERVER_AUTH, provider, ...locations } = options;
  const isClient = checkPurpose(purpose) === Purpose.SERVER_AUTH;
  const context = new SSLContext(isClient ? PROTOCOL_TLS_CLIENT : PROTOCOL_TLS_SERVER, { provider });
  // An empty string is a mistake, not a request for every public root.
  const hasLocation = Object.values(locations).some((location) => location !== undefined && location !== null);
  if (hasLocation) context.load_verify_locations(locations);
  else if (isClient) context.load_default_certs(purpose);
  context.keylog_filename = environment('SSLKEYLOGFILE') ?? null;
  return context;
}
