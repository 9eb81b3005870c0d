// tshark decrypts a connection with our key log. The capture is written here, since capturing needs privileges.
import { expect, test } from 'vitest';
import { MODERN_VERSIONS } from '../support/combinations.ts';
import { connectPair, exchange } from '../support/engine.ts';
import { hex, start, temporaryFile } from '../support/loopback.ts';

test.each(MODERN_VERSIONS.flatMap((version) => ['client', 'server'].map((role) => [version, role])))(
  '%s with the log of the %s',
  async (version, role) => {
    const [lines, packets] = [[], []];
    const capture = (bytes, sender) => {
      packets.push(`${sender === 'client' ? 'I' : 'O'}\n000000 ${hex(bytes).replace(/../g, '$& ')}\n`);
      return bytes;
    };
    const config = (side) => ({ versions: [version], keyLog: (line) => side === role && lines.push(`${line}\n`) });
    const pair = await connectPair(config('client'), config('server'), capture);
    const texts = { client: Buffer.from('a secret question'), server: Buffer.from('a secret answer') };
    for (const side of ['client', 'server']) pair[side].connection.write(texts[side]);
    await exchange(pair, capture);

    const file = temporaryFile();
    await start('text2pcap', ['-D', '-T', '50000,443', temporaryFile(packets.join('')), file]).succeeded();
    const keyLog = `tls.keylog_file:${temporaryFile(lines.join(''))}`;
    const output = await start('tshark', ['-n', '-r', file, '-o', keyLog, '-q', '-z', 'follow,tls,raw,0']).succeeded();
    expect(output).toContain(hex(texts.client));
    expect(output).toContain(hex(texts.server));
  },
);
