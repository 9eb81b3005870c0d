// The runtime's node:tls or, given `face`, `puretls/node` in its place.
import { once } from 'node:events';
import { HOST, SERVER_NAME } from '../lib/protocol.js';
import { listen, serveStream, streamConnection } from './tcp.js';

async function load({ face, platform }) {
  const tls = await import(face ? '../../dist/node/index.js' : 'node:tls');
  return { tls, extra: platform ? { provider: (await import('../../dist/crypto/platform/index.js')).platform } : {} };
}

/** With `contextEachTime`, the roots go in the options of `connect`, which then makes a secure context of its own. */
export async function client(options) {
  const { tls, extra } = await load(options);
  const settings = { ca: options.roots, ...extra, ...options.tuning };
  const trust = options.contextEachTime ? settings : { secureContext: tls.createSecureContext(settings) };
  return async (port, { onData, onError, session }) => {
    const socket = tls.connect({ host: HOST, port, servername: SERVER_NAME, session, ...trust });
    let newSession = session;
    socket.setNoDelay(true).on('data', onData).on('error', onError);
    socket.on('session', (latest) => {
      newSession = latest;
    });
    await once(socket, 'secureConnect');
    return {
      ...streamConnection(socket),
      session: () => newSession,
      resumed: () => socket.isSessionReused(),
      group: () => socket.getEphemeralKeyInfo()?.name,
    };
  };
}

export async function server(options, accept) {
  const { tls, extra } = await load(options);
  const settings = { ...options.identity, ...extra, noDelay: true };
  return listen(tls.createServer(settings, (socket) => serveStream(socket, accept)));
}
