// @reclaimprotocol/tls, on its pure JavaScript cryptography, with one X25519 share in place of its default three shares.
import { loadX509FromPem, makeTLSClient, setCryptoImplementation } from '@reclaimprotocol/tls';
import { pureJsCrypto } from '@reclaimprotocol/tls/purejs-crypto';
import { SERVER_NAME } from '../lib/protocol.js';
import { dial, streamConnection } from './tcp.js';

const ignore = () => {};
const logger = { trace: ignore, debug: ignore, info: ignore, warn: ignore, error: ignore };

export function client({ roots }) {
  setCryptoImplementation(pureJsCrypto);
  const rootCAs = roots.split(/(?=-----BEGIN)/).map(loadX509FromPem);
  return async (port, { onData, onError }) => {
    const socket = await dial(port, onError);
    return new Promise((resolve, reject) => {
      const fail = (error) => {
        reject(error);
        onError(error);
      };
      const tls = makeTLSClient({
        host: SERVER_NAME,
        rootCAs,
        logger,
        namedCurves: ['X25519'],
        fetchCertificateBytes: () => Promise.reject(new Error('the benchmark stays on loopback')),
        write: async ({ header, content }) => void socket.write(Buffer.concat([header, content])),
        onHandshake: () => resolve({ write: tls.write, close: streamConnection(socket).close }),
        onApplicationData: onData,
        onTlsEnd: (error) => error && fail(error),
      });
      socket.on('data', (bytes) => tls.handleReceivedBytes(bytes).catch(fail));
      tls.startHandshake().catch(fail);
    });
  };
}
