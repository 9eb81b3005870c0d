/** One address in front of servers that a test swaps, which notes the key shares of each connection's first hello. */
import net from 'node:net';
import { HOST, serveTcp } from './servers.ts';

const KEY_SHARE = 51;
const GROUP_NAMES = { 29: 'X25519', 23: 'P-256', 4588: 'X25519MLKEM768' };

function sharesOf(record) {
  let at = 5 + 4 + 2 + 32;
  at += 1 + record[at];
  at += 2 + record.readUInt16BE(at);
  at += 1 + record[at] + 2;
  while (record.readUInt16BE(at) !== KEY_SHARE) at += 4 + record.readUInt16BE(at + 2);
  const [names, end] = [[], at + 4 + record.readUInt16BE(at + 2)];
  for (at += 6; at < end; at += 4 + record.readUInt16BE(at + 2)) names.push(GROUP_NAMES[record.readUInt16BE(at)]);
  return names.filter(Boolean).join(' ');
}

/** Set `behind` to the port that is to get the next connection. */
export async function frontOf(behind) {
  const front = { behind, shares: [] };
  const { port, address } = await serveTcp((socket) =>
    socket.once('data', (hello) => {
      front.shares.push(sharesOf(hello));
      const onward = net.connect(front.behind, HOST).on('error', () => socket.destroy());
      onward.write(hello);
      socket.on('close', () => onward.destroy());
      socket.pipe(onward).pipe(socket);
    }),
  );
  return Object.assign(front, { port, address });
}
