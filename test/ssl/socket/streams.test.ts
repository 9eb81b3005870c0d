/** `readable` and `writable` under what the Streams standard lets a caller do, and who owns the bytes that are read. */
import { expect, test } from 'vitest';
import { clientAndNode, failureOf, readAll, text, turn } from '../../socket/support.ts';

test('a reader that lets go with a read pending takes nothing', async () => {
  const { socket, peer } = await clientAndNode();
  const reader = socket.readable.getReader();
  const abandoned = failureOf(reader.read());
  await turn();
  reader.releaseLock();
  await abandoned;
  peer.write('first');
  expect(text(await socket.read())).toBe('first');
  peer.end('second');
  expect(text(await readAll(socket.readable))).toBe('second');
});

test('an aborted pipe leaves the rest to be read, in order', async () => {
  const { socket, peer } = await clientAndNode();
  const controller = new AbortController();
  const piping = socket.readable.pipeTo(new WritableStream(), { signal: controller.signal, preventCancel: true });
  await turn();
  controller.abort();
  await failureOf(piping);
  peer.write('a', () => peer.end('b'));
  expect(text(await readAll(socket))).toBe('ab');
});

test('aborting writable does not wait for a peer that has stopped reading', async () => {
  const { socket, peerTcp, peer, tcp } = await clientAndNode();
  peer.pause();
  peerTcp.pause();
  const writer = socket.writable.getWriter();
  const writing = failureOf(writer.write(new Uint8Array(64 << 20)));
  await turn();
  const reason = new Error('enough');
  await writer.abort(reason);
  expect(await writing).toBe(reason);
  expect(tcp.destroyed).toBe(true);
});

test('transferring what read() gave leaves the rest of its record', async () => {
  const { socket, peer } = await clientAndNode();
  peer.write('hello');
  const start = await socket.read(2);
  structuredClone(start, { transfer: [start.buffer] });
  expect(text(await socket.read())).toBe('llo');
});
