// One case of the runner: connects to it, once or several times, and echoes data with every bit flipped.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { createClient, createServer, MemorySessionStore, TicketKeys } from '../../dist/engine/index.js';
import { configFor } from './config.js';
import { describeError } from './error-map.js';
import { checkHandshake, checkSession } from './expectations.js';
import { parseFlags, Unimplemented } from './flags.js';

const RECORD_SIZES = [0, 1, 255, 256, 257, 16383, 16384, 16385, 32767, 32768, 32769];

export async function runShim(args) {
  try {
    const { initial, resume, retry } = parseFlags(args);
    if (initial['is-handshaker-supported']) return { status: 0, stdout: 'No' };
    const state = { now: Date.now(), ticketKeys: new TicketKeys(), store: new MemorySessionStore() };
    for (let i = 0; i <= (initial['resume-count'] ?? 0); i++) {
      const flags = i === 0 ? initial : resume;
      assert(i === 0 || flags.server || state.session, 'no session to offer');
      const isRetry = !flags.server && flags['expect-reject-early-data'];
      await new Exchange(flags, isRetry ? { ...retry, 'expect-reject-early-data': true } : flags, state, i > 0).run();
      state.now += 1000 * (flags['resumption-delay'] ?? 0);
    }
    return { status: 0 };
  } catch (error) {
    return error instanceof Unimplemented
      ? { status: 89, missing: error.message }
      : { status: 1, stderr: describeError(error) };
  }
}

class Exchange {
  handshakes = 0;
  secrets = {};

  /** `flags` set the connection up; `outcome` are the ones that hold once the handshake is over. */
  constructor(flags, outcome, state, isResume) {
    Object.assign(this, { flags: outcome, state, isResume });
    state.hasServerHello = false;
    const keyLog = (line) => {
      const [label, , secret] = line.split(' ');
      this.secrets[label] = Buffer.from(secret, 'hex');
    };
    this.connection = (flags.server ? createServer : createClient)({ ...configFor(flags, outcome, state), keyLog });
    if (flags['max-send-fragment']) this.connection.maxFragmentLength = flags['max-send-fragment'];
  }

  async run() {
    const { flags, connection, state } = this;
    this.socket = connect({
      host: flags.ipv6 ? '::1' : '127.0.0.1',
      port: flags.port,
      noDelay: true,
      allowHalfOpen: true,
    });
    const id = Buffer.alloc(8);
    id.writeBigUInt64LE(BigInt(flags['shim-id']));
    this.socket.on('error', () => {}).write(id);
    this.chunks = this.socket.iterator({ destroyOnReturn: false });
    try {
      await this.converse();
      connection.close();
    } finally {
      await this.hangUp();
    }
    assert.equal(this.handshakes - 1, flags['expect-total-renegotiations'] ?? 0, 'renegotiations');
    if (!flags.server && this.handshakes === 1) checkSession(flags, connection.info, this.session, state.session);
    state.session = this.session;
  }

  async converse() {
    const { flags, connection } = this;
    for (;;) {
      const event = await this.nextEvent();
      if (event.type === 'closed') return;
      if (event.type === 'truncated')
        return assert(!flags['check-close-notify'], 'Unexpected SSL_shutdown result: -1 != 1');
      if (event.type === 'session') this.session = event.session;
      if (event.type === 'earlyData') connection.writeEarly(event.data.map((byte) => ~byte));
      if (event.type === 'data' && !this.isClosing) this.echo(event.data);
      if (event.type === 'handshake') {
        if (++this.handshakes === 1) this.greet(event.info);
        assert(this.handshakes <= 2 || !flags['renegotiate-once'], ':NO_RENEGOTIATION:');
        for (const data of this.held?.splice(0) ?? []) connection.write(data);
        if (flags['shim-shuts-down'] || flags['write-different-record-sizes']) {
          this.isClosing = true;
          connection.close();
          // Before TLS 1.3, the session is the very next event.
          if (!flags.server && flags['write-different-record-sizes']) this.session ??= connection.nextEvent()?.session;
          if (!flags['check-close-notify']) return;
        }
      }
    }
  }

  /** What the flags have us send once the handshake is complete. */
  greet(info) {
    const { flags, connection, secrets } = this;
    checkHandshake(flags, info, this.isResume);
    if (flags['export-keying-material']) {
      const context = flags['use-export-context'] ? Buffer.from(flags['export-context']) : undefined;
      connection.write(
        connection.exportKeyingMaterial(flags['export-label'], flags['export-keying-material'], context),
      );
    }
    if (flags['export-traffic-secrets']) {
      const both = [secrets.CLIENT_TRAFFIC_SECRET_0, secrets.SERVER_TRAFFIC_SECRET_0];
      for (const part of [Buffer.of(both[0].length, 0), ...(flags.server ? both : both.reverse())])
        connection.write(part);
    }
    if (flags['tls-unique'])
      connection.write(connection.channelBinding('tls-unique') ?? assert.fail('failed to get tls-unique'));
    if (flags['write-different-record-sizes'])
      for (const size of RECORD_SIZES) connection.write(Buffer.alloc(size, 0x42));
    const writesFirst = flags['shim-writes-first'] || flags['read-with-unfinished-write'];
    if (writesFirst && (flags.server || info.earlyData !== 'accepted')) connection.write(Buffer.from('hello'));
  }

  echo(data) {
    const flipped = data.map((byte) => ~byte);
    if (this.flags['key-update']) this.connection.updateKeys({ requestPeer: false });
    if (this.connection.writable) this.connection.write(flipped);
    else this.held = [...(this.held ?? []), flipped];
  }

  async nextEvent() {
    for (;;) {
      const event = this.connection.nextEvent();
      if (event && event.type !== 'waiting') return event;
      this.flush();
      if (event) await event.until;
      else await this.feed();
    }
  }

  /** Under -async, a byte at a time. */
  async feed() {
    if (!this.unread?.length) this.unread = (await this.chunks.next().catch(() => ({}))).value;
    if (!this.unread) return this.connection.receiveEnd();
    const count = this.flags.async ? 1 : this.unread.length;
    this.connection.receive(this.unread.subarray(0, count));
    this.unread = this.unread.subarray(count);
  }

  flush() {
    const output = this.connection.takeOutput();
    if (output) this.socket.write(output);
  }

  /** Reads to the end before closing, since unread input would reset the connection and lose our alert. */
  async hangUp() {
    this.flush();
    await this.chunks.return();
    if (!this.socket.closed) await once(this.socket.end().resume(), 'close').catch(() => {});
  }
}
