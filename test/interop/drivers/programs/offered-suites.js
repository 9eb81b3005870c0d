/** Prints, for each cipher list, the ids of the TLS 1.2 suites that this Node's OpenSSL offers. No socket is opened. */
import { Duplex } from 'node:stream';
import tls from 'node:tls';

function offered(list) {
  return new Promise((resolve) => {
    function write(hello) {
      // The record and message headers, the version and the random come before the session ID.
      const start = 44 + hello[43];
      resolve(Array.from({ length: hello.readUInt16BE(start) / 2 }, (_, i) => hello.readUInt16BE(start + 2 + 2 * i)));
    }
    const socket = new Duplex({ read() {}, write });
    try {
      const options = { socket, ciphers: `${list}:@SECLEVEL=0`, maxVersion: 'TLSv1.2', pskCallback() {} };
      tls.connect(options).on('error', () => resolve([]));
    } catch {
      resolve([]);
    }
  });
}

console.log(JSON.stringify(await Promise.all(JSON.parse(process.argv[2]).map(offered))));
