/** Structures that appear in more than one message. */
import { type Codec, list, mapped, opaque, rest, struct, text, u8, u16 } from '../../wire/codec.ts';

/** Groups, signature schemes or cipher suites. */
export const idList: Codec<readonly number[]> = list(2, u16, 2);

export const distinguishedNames = (min: number): Codec<readonly Uint8Array[]> => list(2, opaque(2, 1), min);

export interface KeyShare {
  readonly group: number;
  readonly publicKey: Uint8Array;
}

export const keyShare: Codec<KeyShare> = struct({ group: u16, publicKey: opaque(2, 1) });

/** RFC 7301 §3.1. */
export const protocolNames: Codec<readonly string[]> = list(2, text(1, 1), 2);

export const selectedProtocol: Codec<string> = mapped(
  protocolNames,
  ([name, ...others], reader) => (others.length > 0 ? reader.fail('it selects several protocols') : (name as string)),
  (name) => [name],
);

export const STATUS_TYPE_OCSP = 1;

/** RFC 6066 §8. We have one response to give, so the responder ids and extensions in `details` don't matter. */
export const statusRequest: Codec<{ statusType: number; details: Uint8Array }> = struct({
  statusType: u8,
  details: rest,
});

export const ocspResponse: Codec<Uint8Array> = mapped(
  struct({ statusType: u8, response: opaque(3, 1) }),
  ({ statusType, response }, reader) =>
    statusType === STATUS_TYPE_OCSP ? response : reader.fail('its status is not OCSP'),
  (response) => ({ statusType: STATUS_TYPE_OCSP, response }),
);

export interface Signed {
  readonly scheme: number;
  readonly signature: Uint8Array;
}

export const signed: Codec<Signed> = struct({ scheme: u16, signature: opaque(2) });
