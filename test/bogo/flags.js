// The runner's flags that we understand. A case with any other is reported as unimplemented.

export class Unimplemented extends Error {}

const words = (text) => text.trim().split(/\s+/);

const SWITCHES = words(`
  ipv6 server async fallback-scsv no-tls13 no-tls12 no-tls11 no-tls1 no-ticket server-preference enable-early-data
  require-any-client-certificate verify-peer verify-fail ignore-rsa-key-usage decline-alpn reject-alpn
  enable-ocsp-stapling decline-ocsp-callback fail-ocsp-callback fail-early-callback fail-cert-callback
  renegotiate-freely renegotiate-once shim-writes-first shim-shuts-down check-close-notify write-different-record-sizes
  key-update tls-unique use-export-context export-traffic-secrets read-with-unfinished-write
  expect-session-miss expect-extended-master-secret expect-no-session expect-ticket-supports-early-data
  expect-accept-early-data expect-reject-early-data expect-no-offer-early-data expect-secure-renegotiation
  expect-no-secure-renegotiation expect-session-id expect-no-session-id expect-hrr expect-no-hrr expect-ticket-renewal
  expect-verify-result is-handshaker-supported reverify-on-resume use-custom-verify-callback
`);

/** These choose among BoringSSL's ways to do one thing, of which we have one. The last is always on here. */
const API_VARIANTS = words(`
  implicit-handshake use-early-callback use-old-client-cert-callback use-ocsp-callback
  set-ocsp-in-callback partial-write peek-then-read no-op-extra-handshake handshake-twice cbc-record-splitting
`);

const NUMBERS = words(`
  port shim-id resume-count min-version max-version max-send-fragment resumption-delay export-keying-material read-size
  expect-version expect-total-renegotiations expect-peer-signature-algorithm expect-curve-id expect-cipher
  expect-cipher-aes expect-cipher-no-aes
`);

const NUMBER_LISTS = words('signing-prefs verify-prefs curves expect-peer-verify-pref');

const TEXTS = words(`
  key-file cert-file trust-cert host-name advertise-alpn select-alpn psk psk-identity cipher export-label export-context
  use-client-ca-list expect-client-ca-list expect-server-name expect-alpn expect-advertised-alpn expect-peer-cert-file
  expect-early-data-reason
`);

const BASE64 = words('ocsp-response expect-ocsp-response expect-certificate-types');

/** The flags of the first connection, of those that resume, and of one that resumes but has its early data declined. */
export function parseFlags(args) {
  const all = { initial: {}, resume: {}, retry: {} };
  for (const queue = [...args]; queue.length > 0; ) {
    const [, scope, name] = /^-(?:on-(initial|resume|retry)-)?(.*)$/s.exec(queue.shift());
    const value = readValue(name, queue);
    for (const flags of scope ? [all[scope]] : Object.values(all)) {
      flags[name] = Array.isArray(value) ? [...(flags[name] ?? []), ...value] : value;
    }
  }
  return all;
}

function readValue(name, queue) {
  if (SWITCHES.includes(name) || API_VARIANTS.includes(name)) return true;
  if (NUMBERS.includes(name)) return Number(queue.shift());
  if (NUMBER_LISTS.includes(name)) return [Number(queue.shift())];
  if (TEXTS.includes(name)) return queue.shift();
  if (BASE64.includes(name)) return Buffer.from(queue.shift(), 'base64');
  throw new Unimplemented(`-${name}`);
}
