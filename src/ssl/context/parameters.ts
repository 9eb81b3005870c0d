/** Reads what a context is told about negotiation: groups, Diffie-Hellman parameters and application protocols. */
import { GROUPS, type Group } from '../../engine/index.ts';
import type { DhParameters } from '../../handshake/config.ts';
import { groupByName } from '../../openssl/names.ts';
import { bitLength } from '../../wire/bytes.ts';
import { MAX_DH_BITS } from '../../wire/limits.ts';
import { utf8 } from '../../wire/text.ts';
import { readSequence } from '../../x509/der.ts';
import { isDer, pemBlocks } from '../../x509/files/pem.ts';
import { type FileSource, readSource } from '../../x509/files/source.ts';
import { checkString } from '../arguments.ts';
import { SSLError } from '../errors.ts';

/** The least modulus at each security level (SSL_CTX_set_security_level(3)). Nothing under 512 bits is taken. */
const DH_BITS_BY_LEVEL = [512, 1024, 2048, 3072, 7680, 15360];

export function parseGroups(names: string | readonly string[]): Group[] {
  const list = typeof names === 'string' ? names.split(':') : names;
  if (!Array.isArray(list) || list.length === 0) throw new TypeError('the groups must be a list of one name or more');
  const groups = list.map((name) => {
    const group = groupByName(checkString("a group's name", name));
    if (group) return group;
    throw new TypeError(`unknown group '${name}'; there are ${GROUPS.map((known) => known.name).join(', ')}`);
  });
  return [...new Set(groups)];
}

export function checkProtocols(protocols: readonly string[]): string[] {
  if (!Array.isArray(protocols)) throw new TypeError('the ALPN protocols must be an array of strings');
  for (const protocol of protocols) {
    const { length } = utf8(checkString('an ALPN protocol', protocol));
    if (length === 0 || length > 255) throw new SSLError('ALPN protocols must be 1 to 255 in length');
  }
  return [...protocols];
}

/** PKCS #3's DHParameter, as `openssl dhparam` writes it. */
export function readDhParameters(source: FileSource, securityLevel: number): DhParameters {
  const content = readSource(source);
  const isBare = typeof content !== 'string' && isDer(content);
  const der = isBare ? content : pemBlocks(content).find(({ label }) => label === 'DH PARAMETERS')?.der;
  if (!der) throw new SSLError('found no DH PARAMETERS block', { library: 'PEM', reason: 'NO_START_LINE' });
  const { p, g } = readSequence(der, (fields) => {
    const parameters = { p: fields.unsigned(), g: fields.unsigned() };
    if (!fields.done) fields.unsigned(); // privateValueLength, a hint
    return parameters;
  });
  const bits = bitLength(p);
  if (bits > MAX_DH_BITS || p % 2n === 0n || g < 2n || g > p - 2n) {
    throw new SSLError(`these are not the parameters of a group of up to ${MAX_DH_BITS} bits`, {
      reason: 'BAD_DH_VALUE',
    });
  }
  if (bits < (DH_BITS_BY_LEVEL[securityLevel] ?? 0)) {
    const message = `a modulus of ${bits} bits is too small for security_level ${securityLevel}`;
    throw new SSLError(message, { reason: 'DH_KEY_TOO_SMALL' });
  }
  return { p, g };
}
