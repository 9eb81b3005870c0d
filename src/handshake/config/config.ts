/** What a caller can say about a connection. settings.ts checks it and fills in the defaults. */

import type { CryptoProvider, PrivateKey, Random } from '../../crypto/provider.ts';
import type { Certificate } from '../../x509/model/certificate.ts';
import type { VerifyChainOptions } from '../../x509/verify-options.ts';
import type { ClientHello } from '../messages/client-hello.ts';
import type { CipherSuite } from '../parameters/cipher-suites.ts';
import type { Environment, SpareKeys } from '../parameters/environment.ts';
import type { Group } from '../parameters/groups.ts';
import type { DhParameters } from '../parameters/key-exchanges.ts';
import type { SignatureScheme } from '../parameters/signature-schemes.ts';
import type { ProtocolVersion } from '../parameters/versions.ts';
import type { PeerIdentity } from '../results/info.ts';
import type { Session } from '../results/session.ts';

/** Every callback may answer at once or with a promise. The engine is synchronous until one gives a promise. */
export type Awaitable<T> = T | PromiseLike<T>;

/** Stands in for a private key that lives elsewhere: in WebCrypto, a KMS or a smart card. */
export interface Signer {
  /** Signs `message` as `scheme.algorithm` says, hashing included. */
  sign(message: Uint8Array<ArrayBuffer>, scheme: SignatureScheme): Awaitable<Uint8Array | ArrayBuffer>;
  /** The names of the schemes that it can do. Default: all that suit the certificate's key. */
  readonly schemes?: readonly string[];
  /** How it encodes ECDSA signatures. WebCrypto gives `'p1363'`. Default: `'der'`. */
  readonly ecdsaFormat?: 'der' | 'p1363';
}

/** A certificate chain, leaf first, and the means to prove that it is ours. */
export interface Credential {
  /** Empty for a raw public key. */
  readonly chain: readonly Certificate[];
  readonly key: PrivateKey | Signer;
  /** A DER SubjectPublicKeyInfo, to show in place of a chain (RFC 7250). */
  readonly publicKeyInfo?: Uint8Array;
  /** Signed certificate timestamps for the leaf (RFC 6962 §3.2), which a server sends if the client asks. */
  readonly scts?: readonly Uint8Array[];
  /** A DER OCSP response for the leaf, which a server staples if the client asks. */
  readonly ocspResponse?: Uint8Array | (() => Awaitable<Uint8Array | null | undefined>);
}

/** The options of `verifyChain`, less those that the connection supplies. */
export interface VerifyConfig
  extends Omit<
    VerifyChainOptions,
    'leaf' | 'hostname' | 'purpose' | 'time' | 'provider' | 'securityLevel' | 'ocspResponse'
  > {
  /** The name that a server's certificate must be for, or `false` for any. Default: `serverName`. Clients only. */
  readonly hostname?: string | false;
  /** Completes the handshake even if verification fails, and leaves the error in `info.verificationError`. */
  readonly continueOnFailure?: boolean;
}

/** One handshake message, ChangeCipherSpec or alert. */
export interface TraceEntry {
  readonly direction: 'sent' | 'received';
  /** As the RFC has it: `'ClientHello'`, `'HelloRetryRequest'`, `'ChangeCipherSpec'`, `'Alert'`. */
  readonly name: string;
  readonly encrypted: boolean;
  readonly bytes: Uint8Array;
  /** The decoded message, for people to read. Its shape may change between releases. */
  readonly fields: unknown;
}

/** An algorithm of RFC 8879. Without one of the two functions, it serves in the other direction only. */
export interface CertificateCompression {
  readonly id: number;
  compress?(message: Uint8Array): Awaitable<Uint8Array>;
  /** It must not give, or hold, much more than `length` bytes. */
  decompress?(compressed: Uint8Array, length: number): Awaitable<Uint8Array>;
}

/** From `shapeHello` of `puretls/optional`. */
export interface HelloShape {
  readonly kind: 'helloShape';
  /** @internal The groups to send shares for. Throws a `TypeError` if one is not among these. */
  keyShares?(groups: readonly Group[]): readonly Group[];
  /** @internal Gives what reshapes each hello of one connection. */
  begin(environment: Environment): (hello: ClientHello) => ClientHello;
}

/** From `echClient` or `echGrease` of `puretls/ech`. */
export interface EchClient {
  readonly kind: 'echClient';
  /** False for GREASE. */
  readonly encrypts: boolean;
}

/** From `echServer` of `puretls/ech`. */
export interface EchServer {
  readonly kind: 'echServer';
}

export interface CommonConfig {
  /** Default: pure JavaScript, on noble. */
  readonly provider?: CryptoProvider;
  /** Default: `crypto.getRandomValues`. */
  readonly random?: Random;
  /** Milliseconds since 1970. Default: `Date.now`. */
  readonly now?: () => number;

  /** In these four lists a modern entry may be given by name. An old one must be imported and given as a value. */
  readonly versions?: readonly (ProtocolVersion | string)[];
  readonly cipherSuites?: readonly (CipherSuite | string)[];
  readonly groups?: readonly (Group | string)[];
  readonly signatureSchemes?: readonly (SignatureScheme | string)[];

  /** 0 to 5, as OpenSSL's: the least strength of the peer's certificates and Diffie-Hellman group. Default: 2. */
  readonly securityLevel?: number;
  /** Our certificates. The first that suits the peer is used. */
  readonly credentials?: readonly Credential[];
  /** How to verify the peer's chain. `false` accepts any, which leaves the peer unauthenticated but for `verifyPeer`. */
  readonly verify?: VerifyConfig | false;
  /**
   * Runs after `verify` whenever the peer has a certificate, on resumption too. It accepts by returning nothing or
   * `true`; anything else, or throwing, refuses. The peer has yet to prove that it holds the key, so record no trust here.
   */
  readonly verifyPeer?: (peer: PeerIdentity & { readonly resumed: boolean }) => Awaitable<unknown>;
  /**
   * Takes a raw public key (RFC 7250) from the peer, if this gives `true` for its DER SubjectPublicKeyInfo. Certificates
   * are then taken too only if `verify` has roots, or is `false` beside a `verifyPeer`.
   */
  readonly verifyRawKey?: (publicKeyInfo: Uint8Array) => Awaitable<boolean>;
  /** Holds an RSA peer to its key usage bits, as other verified keys always are. Default: only under a strict `verify.profile`. */
  readonly strictKeyUsage?: boolean;

  /** RFC 8446 §D.4. Default: `true`. */
  readonly middleboxCompatibility?: boolean;
  /** Offer or accept RFC 7366 for CBC suites. Default: `true`. */
  readonly encryptThenMac?: boolean;
  /** The most that the peer may put in one record, if it knows RFC 8449: 64 to 16384 bytes. */
  readonly recordSizeLimit?: number;
  /** In TLS 1.3, the ways to compress our certificates and to take the peer's, best first. Default: none. */
  readonly certificateCompression?: readonly CertificateCompression[];
  /** Changes TLS 1.3 keys after this many records, if that is sooner than the cipher demands. */
  readonly recordsPerKey?: number;

  /** @internal Sends or takes a server name as it is, even one that is no host name. */
  readonly anyServerName?: boolean;

  /** These two only observe: a promise from them is not waited for. This one gets lines in the SSLKEYLOGFILE format, without the newline. They decrypt the connection. */
  readonly keyLog?: (line: string) => void;
  readonly trace?: (entry: TraceEntry) => void;
}

export interface PreSharedKey {
  readonly identity: string;
  readonly key: Uint8Array;
}

export interface CertificateRequestInfo {
  /** The DER names of the authorities that the server accepts; empty for any. */
  readonly authorities: readonly Uint8Array[];
  readonly signatureSchemes: readonly number[];
}

/** A client needs `verify` (which may be `false`), `verifyRawKey` or `psk`. Without `verify`, it refuses certificates. */
export interface ClientConfig extends CommonConfig {
  /** The server's DNS name or IP address: sent as SNI (unless an address), verified, and bound into sessions. */
  readonly serverName?: string;
  readonly alpn?: readonly string[];
  /**
   * Chooses our certificates when the server asks for one, and before we offer a `session` in which it had asked. With
   * no answer, `credentials` stand.
   */
  readonly onCertificateRequest?: (request: CertificateRequestInfo) => Awaitable<readonly Credential[] | undefined>;
  /** Lets a TLS 1.3 server ask for our certificate after the handshake. */
  readonly postHandshakeAuth?: boolean;
  /** Asks for a stapled OCSP response. Default: whenever the chain is verified. */
  readonly requestOcsp?: boolean;
  /** Asks for signed certificate timestamps, which arrive unchecked in `info.scts`. */
  readonly requestScts?: boolean;
  /** Asks for records of at most 512, 1024, 2048 or 4096 bytes both ways (RFC 6066 §4). */
  readonly maxFragmentLength?: number;
  readonly hello?: HelloShape;
  readonly ech?: EchClient;
  /** An external key. TLS 1.3 asks before the hello, with no hint, and uses it with SHA-256; TLS 1.2 passes the server's hint. */
  readonly psk?: (hint: string | null) => Awaitable<PreSharedKey | null | undefined>;

  /** A session to resume. One that has expired, is for another name or client, or would be refused today is left unused. */
  readonly session?: Session;
  /** Offer to take TLS 1.2 tickets. Default: `true`. */
  readonly tickets?: boolean;
  /** Sent as 0-RTT data if `session` allows that much. It can be replayed, and is never resent: see `info.earlyData`. */
  readonly earlyData?: Uint8Array;

  /** @internal The options of the contexts that the connection has left, oldest first. Their demands of the peer hold too. */
  readonly switchedFrom?: readonly ClientConfig[];
  /** @internal Offers the post-quantum groups without a share, if there is another group. */
  readonly classicalShareOnly?: boolean;
  /** @internal */
  readonly spareKeys?: SpareKeys;

  /** Connects to a server without RFC 5746's `renegotiation_info`. */
  readonly allowLegacyServer?: boolean;
  /** Obeys a server's request to renegotiate, securely and with the same certificate. */
  readonly allowRenegotiation?: boolean;
  /** Says that this is a retry with lower versions (RFC 7507). */
  readonly fallback?: boolean;
  /** The smallest Diffie-Hellman modulus to accept. Default: by `securityLevel`. */
  readonly minDhBits?: number;
}

export interface ClientHelloInfo {
  /** In lower case; `null` if the client sent none, or an IP address. */
  readonly serverName: string | null;
  readonly alpn: readonly string[];
  readonly versions: readonly number[];
  readonly cipherSuites: readonly number[];
  readonly groups: readonly number[];
  readonly signatureSchemes: readonly number[];
  readonly sessionId: Uint8Array;
  readonly ocspRequested: boolean;
}

/** Where a server keeps sessions. Values hold secrets. An error from a store fails the handshake. */
export interface SessionStore {
  set(id: Uint8Array, value: Uint8Array, lifetimeSeconds: number): Awaitable<unknown>;
  get(id: Uint8Array): Awaitable<Uint8Array | null | undefined>;
  /** Gets and deletes in one atomic step. It is what keeps early data from being accepted twice. */
  take(id: Uint8Array): Awaitable<Uint8Array | null | undefined>;
}

/** Encrypts sessions into tickets. `TicketKeys` is one. */
export interface TicketSealer {
  seal(session: Uint8Array, lifetimeSeconds: number, environment: Environment): Awaitable<Uint8Array>;
  /** `null` for a ticket that isn't ours. */
  open(ticket: Uint8Array, environment: Environment): Awaitable<Uint8Array | null>;
}

export interface ServerConfig extends CommonConfig {
  /**
   * Runs before anything is negotiated, and may return options that override these for this connection: a
   * certificate for the name, say. As everywhere, `undefined` means omitted, so it clears nothing.
   */
  readonly onClientHello?: (hello: ClientHelloInfo) => Awaitable<ServerConfig | undefined>;
  /**
   * Protocols in our order of preference; a client that offers only others is refused (RFC 7301 §3.2). Or a function
   * that picks one, or `null` to go on without.
   */
  readonly alpn?: readonly string[] | ((offered: readonly string[]) => Awaitable<string | null>);
  /** Opens encrypted hellos, before `onClientHello` sees them. */
  readonly ech?: EchServer;
  /** Takes the client's order of cipher suites rather than ours. */
  readonly preferClientOrder?: boolean;

  /** @internal The options of the contexts that the connection has left, oldest first. Their demands of the peer hold too. */
  readonly switchedFrom?: readonly ServerConfig[];
  /** @internal Whether a TLS 1.3 resumption is followed by a new ticket. Default: `true`. */
  readonly renewTickets?: boolean;

  /** Whether to ask for a client certificate. Default: `'required'` if there is `verify` or `verifyPeer` to judge it, else `'none'`. */
  readonly clientAuth?: 'none' | 'optional' | 'required';
  /** In TLS 1.3, leaves asking to `requestClientCertificate()`. */
  readonly postHandshakeAuth?: boolean;
  /** DER names of the authorities to name when asking. */
  readonly clientAuthorities?: readonly Uint8Array[];

  /** The external key for an identity. It stands in for `clientAuth`, and its connections are never resumed. */
  readonly psk?: (identity: string) => Awaitable<Uint8Array | null | undefined>;
  readonly pskIdentityHint?: string;

  /** Resumption by tickets. Share one between connections. */
  readonly ticketKeys?: TicketSealer;
  /** Resumption by TLS 1.2 session IDs, and by TLS 1.3 tickets if there are no `ticketKeys`. With early data, tickets are kept here and used once. */
  readonly sessionStore?: SessionStore;
  /** TLS 1.3 tickets after a full handshake; at most one follows a resumption. Default: 2. */
  readonly ticketCount?: number;
  /** Default: 7200. */
  readonly sessionLifetimeSeconds?: number;
  /** Sessions resume only where this is the same. */
  readonly sessionContext?: string;
  /** Bytes of 0-RTT data to accept. Needs `sessionStore`. Default: 0. */
  readonly maxEarlyData?: number;

  /** For DHE suites. Default: ffdhe2048 of RFC 7919. */
  readonly dhParameters?: DhParameters;
}

export type { DhParameters, Environment };
