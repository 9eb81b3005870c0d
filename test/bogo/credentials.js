// The shim's own certificates and keys.
import { createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSignature } from '../../dist/crypto/dispatch.js';
import { systemRandom } from '../../dist/crypto/random.js';
import { finish } from '../../dist/crypto/task.js';
import { Certificate, noble } from '../../dist/engine/index.js';
import { timestampList } from '../../dist/handshake/messages/fields.js';
import { decode } from '../../dist/wire/codec.js';
import { pemBlocks } from '../../dist/x509/encoding/pem.js';
import { readPrivateKey } from '../../dist/x509/index.js';
import { RAW_KEY, Unimplemented, X509 } from './flags.js';
import { schemesById } from './parameters.js';

export const readChain = (file) => pemBlocks(readFileSync(file)).map(({ der }) => der);

/** Those that the runner has listed, in order, and then its default. `notes` gets what the runner says of each chain. */
export function credentialsFor(flags, callback, notes) {
  const all = [...flags.credentials, flags].flatMap((described, index) => {
    if (!described['key-file']) return [];
    const key = readKey(described['key-file']);
    const isRaw = described.type === RAW_KEY;
    const shown = {
      chain: isRaw ? [] : readChain(described['cert-file']).map((der) => Certificate.fromDer(der)),
      publicKeyInfo: isRaw ? publicKeyInfoOf(described['key-file']) : undefined,
      ocspResponse: stapleFor(flags, described['ocsp-response'], callback),
      scts: described['signed-cert-timestamps'] && splitTimestamps(described['signed-cert-timestamps']),
    };
    const needsIssuer = described['must-match-issuer'];
    if (needsIssuer && flags.server) throw new Unimplemented('a server that insists on an issuer');
    notes.set(shown.chain, { number: described === flags ? -1 : index, needsIssuer });
    return waysToSign(flags, key, described['signing-prefs'], callback).map((way) => ({ ...shown, key: way }));
  });

  // A client of ours offers the types of its credentials, in their order.
  const ofType = (type) => {
    const found = all.filter(({ publicKeyInfo }) => type === (publicKeyInfo ? RAW_KEY : X509));
    if (found.length === 0 && type === RAW_KEY) throw new Unimplemented('offering a raw key that we lack');
    return found;
  };
  return flags['available-client-cert-types']?.flatMap(ofType) ?? all;
}

export const keyTypesOf = (flags) =>
  [...flags.credentials, flags].flatMap(({ 'key-file': file }) => (file ? readKey(file).type : []));

function waysToSign(flags, key, preferred, callback) {
  // This stands for a program's own signer, which the flags make slow or not, whatever the provider.
  const sign = (message, { algorithm }) => finish(createSignature(noble, algorithm, key, message, systemRandom));
  const signer = { sign: callback(sign) };
  if (preferred)
    return [{ ...signer, schemes: [...schemesById(preferred).map(({ name }) => name), 'rsa_pkcs1_md5_sha1'] }];
  // The key itself is there for RSA key transport, which a signer can't do.
  return flags.async ? [signer, key] : [key];
}

const publicKeyInfoOf = (file) => createPublicKey(readFileSync(file)).export({ type: 'spki', format: 'der' });

export function splitTimestamps(list) {
  try {
    return decode(timestampList, list, 'timestamps');
  } catch {
    throw new Unimplemented('a malformed list of timestamps');
  }
}

function stapleFor(flags, response, callback) {
  if (!flags.server || ![flags['use-ocsp-callback'], flags['set-ocsp-in-callback']].some(Boolean)) return response;
  const [fails, declines] = [flags['fail-ocsp-callback'], flags['decline-ocsp-callback']];
  return callback(() => {
    if (fails) throw new Error('told to fail');
    return declines ? null : response;
  });
}

const keys = new Map();

function readKey(file) {
  if (!keys.has(file)) keys.set(file, readPrivateKey(readFileSync(file, 'utf8')));
  return keys.get(file);
}
