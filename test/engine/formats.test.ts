/**
 * What users may have stored, in format 1. Every later release must open these, so they are never made again: a new
 * format adds fixtures of its own.
 */
import { describe, expect, test } from 'vitest';
import { Session, TicketKeys, TLS12, TLS13 } from '../../src/engine/index.ts';
import { connectPair } from '../support/engine.ts';
import { provider } from '../support/provider.ts';
import { expectConnected } from '../support/scripted.ts';

const hex = (text) => Uint8Array.from(Buffer.from(text.replace(/\s/g, ''), 'hex'));
const ISSUED = Date.UTC(2030, 5, 1);
const now = () => ISSUED + 60_000;

/** The root of the server that issued the sessions, and the keys, which rotate, that sealed their tickets. */
const ROOT = hex(`
  3082017030820117a003020102020101300a06082a8648ce3d040302300f310d300b06035504030c04526f6f74301e170d323930363031303030
  3030305a170d3331303630313030303030305a300f310d300b06035504030c04526f6f743059301306072a8648ce3d020106082a8648ce3d0301
  0703420004ebb7fe7a98ba2ccf260a581d5e983d19cf8fd2b0cc686e7b5ad1a3c4080178c6f4259a7067b9a258bf086064d523f691579ba67c65
  e42fbc583d55ada15a6d6da3643062301d0603551d0e041604145ced1eff142571b81fc004363d33ea21c09a42bb301f0603551d230418301680
  145ced1eff142571b81fc004363d33ea21c09a42bb300f0603551d130101ff040530030101ff300f0603551d0f0101ff04050303000600300a06
  082a8648ce3d040302034700304402207d13d02c49e6241f866fe8a2feb2d9c68597465b8ab2b480c5c41be042253636022053e5d3a0a50735f2
  2af2ce6ca786262f21ead8b468246bdb64932c1b12f2001c`);
const ROTATING_KEYS = hex(`
  0101002d209c9fb02048063729762f2185fb3a83a0bb2afcc7f2e54e9da096e269c9080bed01bbe5af8f0001bbe61d6c00`);
const TLS13_SESSION = hex(`
  01000304130120637952753444a026a3f8f4a2a5a321ee95a85be5044360b8907156051748dfe52047b1bb3a76ff0bb7109bdce3a06a1065b8e5
  97ea27d158cc0d2562165f32c52b00aa014d664b4792888fa49e136a4f3d1c383ed739b0ba0c69c3af6f2ab39fd73bcf92841777f4826a8b5b57
  c01654764d928a7c4116783619a7a9aec69b76fe00066fc4680a9786a21278d561c1db1a9fb6f44642a207061e1451fdce686d75778856ea8458
  0bfcd93376b68cc75265caf89574f876bd9aa14c153ed16b38028313d2c23b240501c908d28ade4f0e0c3a1d34cb1402453a56ee8b4292c9fb79
  518351dfae961e6251e14f3401bbe465f80001bbe465f80000001c20ba6aed0400000000010100096c6f63616c686f7374010268320001000143
  0001403082013c3081e2a003020102020102300a06082a8648ce3d040302300f310d300b06035504030c04526f6f74301e170d32393036303130
  30303030305a170d3331303630313030303030305a3011310f300d06035504030c06612e746573743059301306072a8648ce3d020106082a8648
  ce3d03010703420004fd5efc06953e9c2d596155115eabb288ddde29bd46a44e5d2f1bb4de38d8cced99aedd09074dbe1c7bf6a85395a23f9e9b
  42621502909331a2cddc217271c374a32d302b30140603551d11040d300b82096c6f63616c686f737430130603551d25040c300a06082b060105
  05070301300a06082a8648ce3d0403020349003046022100a71fb052057daf7a82b82fa119ae5b68c097d097412fb1c84e372f3ee849e4a90221
  00f72709cb441291755cde9fcd041e8a4563cd9b511e9803f770735b33e84310ca0020120c23bb7e237c0ce6b74f5e4a2346a4be7f39beb0d539
  4bce230f2fb5d4a6f9`);
const TLS12_SESSION = hex(`
  01000303c02b3045efe2c4d534f73e1e9b12ee6762ce0434c91076681b8ab23f684cc8efd56680778ab6408e1abda4bfff970d2e4ed84e201683
  6e823a91f5a1f9f3aab105804b930a5a50f62b32ae2d6ad6bd8fb0ff93fd00ba01689b3a887f4d0892a4fdd21acc17ba0796fde1fc4c436c1740
  51bae047c4c243990909f14bced05fd7e2de0569108d60de3c3ce9a200631e039e1b68b0f74b66ae67a8fe9693435306c039eb7cd7237bfaf234
  a2beaa82d158f1451b8e1d31b485c32ae32b4da60b446516fa9de80db06d32e5b8500344d44e62437cfa1317c94d128f6cad1bcd7b4ea727ae30
  3ab86b242d5e9149fb1033f50485109e830353153e560ef816c757f1e6234d8a29f8e466458077326cb968c801bbe465f80001bbe465f8000000
  1c200000000000000000010100096c6f63616c686f73740102683200010001430001403082013c3081e2a003020102020102300a06082a8648ce
  3d040302300f310d300b06035504030c04526f6f74301e170d3239303630313030303030305a170d3331303630313030303030305a3011310f30
  0d06035504030c06612e746573743059301306072a8648ce3d020106082a8648ce3d03010703420004fd5efc06953e9c2d596155115eabb288dd
  de29bd46a44e5d2f1bb4de38d8cced99aedd09074dbe1c7bf6a85395a23f9e9b42621502909331a2cddc217271c374a32d302b30140603551d11
  040d300b82096c6f63616c686f737430130603551d25040c300a06082b06010505070301300a06082a8648ce3d0403020349003046022100a71f
  b052057daf7a82b82fa119ae5b68c097d097412fb1c84e372f3ee849e4a9022100f72709cb441291755cde9fcd041e8a4563cd9b511e9803f770
  735b33e84310ca0020120c23bb7e237c0ce6b74f5e4a2346a4be7f39beb0d5394bce230f2fb5d4a6f9`);

/** A secret of 32 ones, and the word 'session' sealed under it. */
const FIXED_KEYS = hex(`
  0100002d200101010101010101010101010101010101010101010101010101010101010101000000000000000000000000`);
const TICKET = hex(`
  01020202020202020202020202020202020202020202020202a7cdb590a8d2ab32029b8d3d08fbb97f2e1a9d171c220d`);

describe.each([
  [TLS13, TLS13_SESSION],
  [TLS12, TLS12_SESSION],
])('a session of $name', (version, stored) => {
  test('is read as it was written', () => {
    const session = Session.deserialize(stored);
    expect(session).toMatchObject({
      serverName: 'localhost',
      verified: true,
      createdAt: ISSUED,
      lifetimeSeconds: 7200,
      maxEarlyData: 0,
    });
    expect(Session.deserialize(session.serialize()).ticket).toEqual(session.ticket);
  });

  test('resumes with the stored ticket keys', async () => {
    const pair = await connectPair(
      { now, verify: { roots: [ROOT] }, session: Session.deserialize(stored), versions: [version] },
      { now, ticketKeys: TicketKeys.deserialize(ROTATING_KEYS), sessionContext: 'café' },
    );
    expectConnected(pair);
    expect([pair.client.info.resumed, pair.server.info.resumed]).toEqual([true, true]);
  });
});

test('a ticket opens with its secret, given or stored', () => {
  for (const keys of [new TicketKeys([new Uint8Array(32).fill(1)]), TicketKeys.deserialize(FIXED_KEYS)]) {
    expect(String(Buffer.from(keys.open(TICKET, { provider, now })))).toBe('session');
  }
});

test.each([
  ['a session', Session, TLS13_SESSION],
  ['ticket keys', TicketKeys, FIXED_KEYS],
])('%s of a later format, cut short or with a bad flag: a TypeError', (_, kind, stored) => {
  for (const bytes of [stored.with(0, 255), stored.subarray(0, -1), stored.with(1, 2), new Uint8Array(0), 'text']) {
    expect(() => kind.deserialize(bytes)).toThrow(TypeError);
  }
});

test("a session doesn't share the memory that it came from, or that it gives out", () => {
  const bytes = Buffer.from(TLS13_SESSION);
  const session = Session.deserialize(bytes);
  const before = session.serialize();
  for (const memory of [bytes, session.id, session.ticket, session.serialize()]) memory.fill(0);
  expect(session.serialize()).toEqual(before);
});
