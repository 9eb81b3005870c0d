/** Python's enums, such as `VerifyMode.CERT_REQUIRED`: the same numbers as the constants, under the same names. */
import * as constants from './constants.ts';

type Members<Prefix extends string> = Pick<typeof constants, Extract<keyof typeof constants, `${Prefix}${string}`>>;

const ALL = /* @__PURE__ */ Object.entries(constants);

function members<Prefix extends string>(prefix: Prefix): Members<Prefix> {
  const entries = ALL.filter(([name]) => name.startsWith(prefix));
  return Object.freeze(Object.fromEntries(entries)) as Members<Prefix>;
}

/** The `CERT_*` constants. */
export const VerifyMode: Members<'CERT_'> = /* @__PURE__ */ members('CERT_');
/** The `VERIFY_*` constants. */
export const VerifyFlags: Members<'VERIFY_'> = /* @__PURE__ */ members('VERIFY_');
/** The `OP_*` constants. */
export const Options: Members<'OP_'> = /* @__PURE__ */ members('OP_');
/** The `ALERT_DESCRIPTION_*` constants. */
export const AlertDescription: Members<'ALERT_DESCRIPTION_'> = /* @__PURE__ */ members('ALERT_DESCRIPTION_');
/** The `SSL_ERROR_*` constants. */
export const SSLErrorNumber: Members<'SSL_ERROR_'> = /* @__PURE__ */ members('SSL_ERROR_');
