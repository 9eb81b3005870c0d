/** In a file of its own, because the warning comes once in a process. */
import net from 'node:net';
import { expect, test, vi } from 'vitest';
import * as ssl from '../../../src/ssl/index.ts';
import { nodeServer, owned } from '../../socket/support.ts';

test('wrap_socket warns once, and only when cert_reqs was omitted', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const [host, port] = await nodeServer((peer) => peer.end());
  const wrap = (options) => ssl.wrap_socket(owned(net.connect(port, host)), options);

  await wrap({ cert_reqs: ssl.CERT_NONE });
  await ssl.get_server_certificate([host, port]);
  expect(warn).not.toHaveBeenCalled();

  expect((await wrap({ cert_reqs: undefined })).getpeercert()).toEqual({});
  await wrap();
  expect(warn).toHaveBeenCalledOnce();
  expect(warn.mock.calls[0][0]).toContain('cert_reqs');
});
