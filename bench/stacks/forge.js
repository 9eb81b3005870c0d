// node-forge, at the best that it has: TLS 1.1, an RSA chain, RSA key transport and AES-128-CBC with SHA-1.
import forge from 'node-forge';
import { SERVER_NAME } from '../lib/protocol.js';
import { dial, streamConnection } from './tcp.js';

export function client({ roots }) {
  const caStore = forge.pki.createCaStore([roots]);
  return async (port, { onData, onError }) => {
    const socket = await dial(port, onError);
    return new Promise((resolve, reject) => {
      const write = (bytes) => void tls.prepare(Buffer.from(bytes).toString('latin1'));
      const tls = forge.tls.createConnection({
        caStore,
        virtualHost: SERVER_NAME,
        cipherSuites: [forge.tls.CipherSuites.TLS_RSA_WITH_AES_128_CBC_SHA],
        // The name is left to the caller.
        verify: (_tls, verified, depth, [leaf]) =>
          depth === 0 && leaf.subject.getField('CN').value !== SERVER_NAME ? false : verified,
        connected: () => resolve({ write, close: streamConnection(socket).close }),
        tlsDataReady: () => socket.writable && socket.write(tls.tlsData.getBytes(), 'latin1'),
        dataReady: () => onData(Buffer.from(tls.data.getBytes(), 'latin1')),
        closed: () => {},
        error(_tls, { message }) {
          reject(new Error(message));
          onError(new Error(message));
        },
      });
      socket.on('data', (bytes) => tls.process(bytes.toString('latin1')));
      tls.handshake();
    });
  };
}
