/** Connecting twice, under a clock that the test sets. */
import { Session } from '../../src/engine/index.ts';
import { connectPair } from '../support/engine.ts';
import { expectConnected } from '../support/scripted.ts';

export const START = Date.UTC(2030, 5, 1);
export const at = (seconds) => ({ now: () => START + 1000 * seconds });
export const quick = { groups: ['X25519', 'P-256'], ...at(0) };
export const edited = (session, changes) => new Session({ ...Session.stateOf(session), ...changes });

/** Connects with the first options, then again with its session and the `changes`. */
export async function reconnect(first, { client = {}, server = {}, session = (same) => same } = {}) {
  const pair = await connectPair(first.client, first.server);
  expectConnected(pair);
  const hellos = [];
  const trace = ({ name, fields }) => name === 'ClientHello' && hellos.push(fields);
  const offered = session(pair.client.sessions[0]);
  const again = await connectPair(
    { ...first.client, session: offered, trace, ...client },
    { ...first.server, ...server },
  );
  const [{ extensions: sent, sessionId }] = hellos;
  const wasOffered =
    Boolean(sent.pre_shared_key || sent.session_ticket?.length) || Buffer.from(sessionId).equals(offered.id);
  return { ...again, wasOffered };
}
