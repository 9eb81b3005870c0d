/**
 * Python's `ssl` module for JavaScript: what blocks there returns a promise here, and keyword arguments go in one
 * trailing object.
 *
 * @example
 * import * as ssl from 'puretls';
 *
 * const socket = await ssl.connect(['example.com', 443]); // verified against the default roots
 * await socket.write('GET / HTTP/1.0\r\nHost: example.com\r\n\r\n');
 * for await (const chunk of socket) process.stdout.write(chunk);
 *
 * @module
 */
export type { SessionStore, Signer } from '../engine/index.ts';
export type { Password } from '../x509/files/password.ts';
export type { FileSource } from '../x509/files/source.ts';
export type { BytesLike } from './arguments.ts';
export type {
  OCSPCallback,
  PeerInfo,
  PSKClientCallback,
  PSKServerCallback,
  SNICallback,
  VerifyCallback,
} from './callbacks.ts';
export type { CertificateDict, DistinguishedName, SubjectAltName } from './certificate-dict.ts';
export * from './constants.ts';
export { type CipherDict, SSLContext } from './context.ts';
export type { KeyOptions } from './credentials.ts';
export { create_default_context, type DefaultContextOptions } from './default-context.ts';
export type { ChannelBindingType, CipherTuple, SSLEndpoint } from './endpoint.ts';
export {
  SSLCertVerificationError,
  SSLCertVerificationError as CertificateError,
  SSLEOFError,
  SSLError,
  SSLSyscallError,
  SSLWantReadError,
  SSLWantWriteError,
  SSLZeroReturnError,
} from './errors.ts';
export { cert_time_to_seconds, DER_cert_to_PEM_cert, PEM_cert_to_DER_cert } from './helpers.ts';
export type { ConnectionOptions } from './link.ts';
export { MemoryBIO } from './memory-bio.ts';
export { SSLObject } from './object.ts';
export { RAND_add, RAND_bytes, RAND_egd, RAND_status } from './random.ts';
export { SSLSession } from './session.ts';
export type { SessionStats } from './session-cache.ts';
export * from './socket-exports.ts';
export type { CertStoreStats, VerifyLocations } from './trust.ts';
