/** What is public of the sockets. */
export type { Address, Transport, TransportSink } from '../socket/transport.ts';
export { SSLSocket } from './socket.ts';
export { type HandshakeErrorHandler, SHUT_RD, SHUT_RDWR, SHUT_WR, type SocketOptions } from './socket-arguments.ts';
export {
  type ConnectOptions,
  connect,
  get_server_certificate,
  type ServerCertificateOptions,
  type WrapOptions,
  wrap_socket,
} from './socket-functions.ts';
export type { ContextWrapOptions, SocketLike } from './socket-wrap.ts';
