/** Certificate signing requests (PKCS#10, RFC 2986): making one, and what an authority takes from one. */
import { keyBits } from '../../crypto/keys.ts';
import type { AnyPublicKey } from '../../crypto/optional/types.ts';
import { escapeText } from '../../wire/escape.ts';
import { checkOptions } from '../../wire/options.ts';
import { toPem } from '../encoding/pem.ts';
import { CertificateError } from '../errors.ts';
import { OID_EXTENSION_REQUEST, type SigningRequest } from '../files/request.ts';
import { EXTENSIONS } from '../model/extensions.ts';
import { altNameExtensions, chosenExtensions, type ExtensionInput, layOutExtensions } from './extensions.ts';
import { encodePrivateKey, publicKeyInfo } from './keys.ts';
import { libraries } from './libraries.ts';
import {
  type AltName,
  altNameOrNull,
  altNamesOf,
  defaultSubject,
  encodeSubject,
  isHost,
  type SubjectFields,
} from './names.ts';
import { KEY_OPTIONS, type KeyOptions, keyFor, MIN_ISSUED_RSA_BITS } from './options.ts';
import { bodyOf, signBody } from './signing.ts';
import { nameOf } from './values.ts';

/** The options of {@link createRequest}. */
export interface RequestOptions extends KeyOptions {
  /** Host names (`*.` may lead), IP addresses, mailboxes and URIs. */
  readonly names?: readonly string[] | undefined;
  /** By default, the first of `names` that can be a common name. */
  readonly subject?: string | SubjectFields | undefined;
  /** Further extensions to ask for. The authority need not grant them. */
  readonly extensions?: readonly ExtensionInput[] | undefined;
}

/**
 * A request for a certificate, as PEM, and its private key, as unencrypted PKCS#8. Send the authority only `request`.
 *
 * @example
 * const { request, key } = createRequest({ names: ['db.internal', '10.0.0.5'] });
 */
export function createRequest(options: RequestOptions): { request: string; key: string } {
  const where = 'createRequest';
  checkOptions(where, options, ['names', 'subject', 'extensions', ...KEY_OPTIONS]);
  const names = altNamesOf(where, options.names);
  if (options.subject === undefined && names.length === 0) throw new TypeError(`${where}: give names or a subject`);
  const subject = encodeSubject(where, options.subject ?? defaultSubject(names));
  const taken = { [EXTENSIONS.subjectAltName.oid]: names.length > 0 && 'names' };
  const extensions = [...altNameExtensions(names), ...chosenExtensions(where, options.extensions, taken)];
  const key = keyFor(where, options);
  const { Attribute, CertificationRequest } = libraries();
  const values = [layOutExtensions(extensions).toSchema()];
  const request = new CertificationRequest({
    version: 0,
    subject: nameOf(subject),
    subjectPublicKeyInfo: publicKeyInfo(key.publicKey),
    attributes: extensions.length > 0 ? [new Attribute({ type: OID_EXTENSION_REQUEST, values })] : [],
  });
  const der = signBody(key, () => bodyOf(request));
  return { request: toPem('CERTIFICATE REQUEST', der), key: toPem('PRIVATE KEY', encodePrivateKey(key)) };
}

/** @internal The holder chose the key, so it is held to what we would make. */
export function requestedKey({ publicKey }: SigningRequest): AnyPublicKey {
  if (publicKey.type !== 'rsa' || keyBits(publicKey) >= MIN_ISSUED_RSA_BITS) return publicKey;
  const message = `the request's RSA key has ${keyBits(publicKey)} bits: ask for one of ${MIN_ISSUED_RSA_BITS} or more`;
  throw new CertificateError('EE_KEY_TOO_SMALL', message);
}

/** @internal Held to the rules of `names`. Many tools put a server's name only in the common name, so that counts. */
export function requestedNames({ names, subject }: SigningRequest, isServer: boolean): AltName[] {
  if (names.length === 0 && isServer)
    return subject
      .values('CN')
      .flatMap((name) => altNameOrNull(name) ?? [])
      .filter(isHost);
  return names.map(({ type, value }) => {
    const name = typeof value === 'string' ? altNameOrNull(value) : null;
    if (name?.type === type) return name;
    const message = `the request asks for the ${type} name '${escapeText(String(value))}', which we don't issue: give names in its place`;
    throw new CertificateError('UNSUPPORTED_NAME_SYNTAX', message);
  });
}
