/** OpenSSL's reason codes, which CPython gives as `reason` and Node as `ERR_SSL_*`. */
import { alertName } from '../wire/alerts.ts';
import type { TlsError } from '../wire/errors.ts';

/** OpenSSL 3.0 names a received alert after the version that brought it, and not quite regularly. */
const ALERT_PREFIXES: readonly (readonly [string, readonly number[]])[] = [
  ['SSLV3_ALERT_', [10, 20, 30, 40, 41, 42, 43, 44, 45, 46, 47]],
  ['TLSV13_ALERT_', [109, 116]],
  ['TLSV1_', [110, 111, 112, 113, 114]],
];

/** The error's own reason, but for a received alert, which has one each: `'TLSV1_ALERT_UNKNOWN_CA'`. */
export function opensslReason(error: TlsError): string {
  const { reason, alert } = error;
  if (reason !== 'PEER_ALERT' || alert === null) return reason;
  const prefix = ALERT_PREFIXES.find(([, alerts]) => alerts.includes(alert))?.[0] ?? 'TLSV1_ALERT_';
  const name = alertName(alert).replace('canceled', 'cancelled').replace('alert_', '');
  return prefix + name.toUpperCase();
}

/** OpenSSL's words for a reason: `'tlsv1 alert unknown ca'`. */
export function reasonText(reason: string): string {
  return reason.toLowerCase().replaceAll('_', ' ');
}
