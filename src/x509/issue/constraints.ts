/** The name constraints of an authority (RFC 5280 §4.2.1.10), from the forms in which people write them. */
import type { GeneralSubtree } from 'pkijs';
import { concat } from '../../wire/bytes.ts';
import { escapeText } from '../../wire/escape.ts';
import { checkOptions } from '../../wire/options.ts';
import { EXTENSIONS, type Extension } from '../model/extensions.ts';
import { parseIpAddress } from '../trust/hostname.ts';
import { extensionOf } from './extensions.ts';
import { libraries } from './libraries.ts';
import { type AltName, hostnameOrNull, layOutName, MAILBOX } from './names.ts';

/**
 * The names that an authority may certify. Each is a domain (with all below it; with a leading dot, only those), an
 * IP range, a mailbox, `@` and a mail domain, or `URI:` and a host. A kind that `permitted` lacks is not limited.
 *
 * @example
 * createAuthority({ name: 'Lab', nameConstraints: { permitted: ['lab.test', '10.0.0.0/8'] } });
 */
export interface NameConstraintOptions {
  readonly permitted?: readonly string[] | undefined;
  readonly excluded?: readonly string[] | undefined;
}

/** @internal */
export function nameConstraintsExtension(where: string, options: NameConstraintOptions): Extension {
  checkOptions(`${where}: nameConstraints`, options, ['permitted', 'excluded']);
  const { permitted, excluded } = options;
  // An empty list can't be written, and to leave it out would permit everything.
  if (permitted?.length === 0 || (permitted === undefined && !excluded?.length)) {
    throw new TypeError(`${where}: nameConstraints must permit or exclude a name, and permitted must not be empty`);
  }
  const { GeneralSubtree: Subtree, NameConstraints } = libraries();
  const subtrees = (list: readonly string[]): GeneralSubtree[] => {
    if (!Array.isArray(list)) throw new TypeError(`${where}: nameConstraints takes arrays of strings`);
    return list.map((text) => new Subtree({ base: layOutName(baseOf(where, text)) }));
  };
  const constraints = new NameConstraints({
    ...(permitted !== undefined && { permittedSubtrees: subtrees(permitted) }),
    ...(excluded !== undefined && excluded?.length !== 0 && { excludedSubtrees: subtrees(excluded) }),
  });
  return extensionOf(EXTENSIONS.nameConstraints.oid, constraints.toSchema(), true);
}

function baseOf(where: string, text: unknown): AltName {
  const base = typeof text === 'string' ? (rangeOf(text) ?? domainOf(text)) : null;
  if (base) return base;
  throw new TypeError(
    `${where}: '${escapeText(String(text))}' is no name constraint: write a domain (example.com, with no '*'), ` +
      'an IP range from its first address (10.0.0.0/8), a mailbox, @ and a domain, or URI: and a host',
  );
}

function rangeOf(text: string): AltName | null {
  const [, first = '', prefix] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseIpAddress(first);
  if (!address) return null;
  const bits = prefix === undefined ? 8 * address.length : Number(prefix);
  const mask = Uint8Array.from(address, (_, i) => 0xff00 >> Math.max(0, Math.min(8, bits - 8 * i)));
  const isRange = bits <= 8 * address.length && address.every((byte, i) => (byte & (mask[i] as number)) === byte);
  return isRange ? { type: 'ip', value: concat(address, mask) } : null;
}

function domainOf(text: string): AltName | null {
  const [, uri, mailbox, dot = '', host = ''] = new RegExp(`^(?:(URI:)|(${MAILBOX}|@))?(\\.?)(.*)$`).exec(text) ?? [];
  const ascii = hostnameOrNull(host);
  if (ascii === null) return null;
  if (mailbox === undefined) return { type: uri ? 'uri' : 'dns', value: dot + ascii };
  if (mailbox === '@') return { type: 'email', value: dot + ascii };
  return dot ? null : { type: 'email', value: mailbox + ascii };
}
