/** In every flow and both roles, each message in turn is dropped, repeated, swapped and changed field by field. */
import { describe, expect, test } from 'vitest';
import { TlsError } from '../../src/engine/index.ts';
import { equal } from '../../src/wire/bytes.ts';
import { against, drop, expectConnected, flipped, message, repeat, swap } from '../support/scripted.ts';
import { askToRenegotiate, FLOWS, flow } from './support.ts';

const RENEGOTIATION = { client: { allowRenegotiation: true }, renegotiation: {}, next: askToRenegotiate };

const CASES = [
  ...FLOWS.flatMap(({ name, optional }) =>
    ['client', 'server'].map((role) => ({ title: name, name, role, optional, changes: {} })),
  ),
  // Our server never renegotiates, so only a client can be the victim.
  { title: 'TLSv1.2 renegotiation', name: 'TLSv1.2 RSA', role: 'server', optional: [], changes: RENEGOTIATION },
];

/** Each way to change one field of a value, as a path and a function that applies it to a like value. */
function* alterations(value, path = '') {
  if (value instanceof Uint8Array) {
    if (value.length > 0) yield [`${path} flipped`, (bytes) => flipped(bytes)];
    // A key exchange is one opaque field, with parameters before its signature.
    if (path === '' && value.length > 8) yield ['start flipped', (bytes) => flipped(bytes, 5)];
    if (path === '' || value.length === 0) yield [`${path} longer`, (bytes) => Uint8Array.of(...bytes, 0)];
  } else if (typeof value === 'number') {
    yield [`${path} changed`, (number) => (number ^ 1) >>> 0];
  } else if (typeof value === 'string') {
    yield [`${path} changed`, (text) => `${text}x`];
  } else if (Array.isArray(value)) {
    if (value.length > 1) yield [`${path} shorter`, (items) => items.slice(0, -1)];
    for (const [where, alter] of alterations(value[0], `${path}[0]`)) {
      yield [where, (items) => items.with(0, alter(items[0]))];
    }
  } else if (typeof value === 'object') {
    for (const [name, member] of Object.entries(value)) {
      const isExtension = name.includes('_') && member !== undefined;
      if (isExtension) yield [`${path}.${name} removed`, (fields) => ({ ...fields, [name]: undefined })];
      for (const [where, alter] of alterations(member, `${path}.${name}`)) {
        yield [where, (fields) => ({ ...fields, [name]: alter(fields[name]) })];
      }
    }
  }
}

/** How far an endpoint has come: it counts handshakes, and authentications after one. */
const progress = (endpoint) => endpoint.eventsOf('handshake').length + endpoint.eventsOf('clientCertificate').length;

describe.each(CASES)('$title, from the $role', ({ name, role, optional, changes }) => {
  async function setUp() {
    const options = await flow(name, changes);
    const honest = await against(role, options);
    expectConnected(honest);
    // TLS 1.3's tickets are no part of the handshake. Only their records authenticate them.
    const sent = honest.peer.sent
      .filter(({ name: kind }) => !(kind === 'NewSessionTicket' && name.startsWith('TLSv1.3')))
      .filter(({ label }) => !changes.renegotiation || label.endsWith('#2'));
    expect(sent.length).toBeGreaterThan(1);

    const survived = [];
    async function attempt(what, script, { isSeenByVictim = true } = {}) {
      const pair = await against(role, { ...options, ...script });
      const { error } = pair.victim;
      const isTyped = error === null || (error instanceof TlsError && error.reason !== 'INTERNAL_ERROR');
      if (!isTyped) survived.push(`${what}: ${error}`);
      const judge = isSeenByVictim ? 'victim' : 'peer';
      if (!pair[judge].error && progress(pair[judge]) === progress(honest[judge])) survived.push(what);
    }
    // Nothing that a client receives covers a later request for its certificate: the server finds the change.
    const judging = (kind) => ({ isSeenByVictim: !(kind === 'CertificateRequest' && name.includes('post-handshake')) });
    return { sent, attempt, survived, judging };
  }

  test('no message can be dropped, repeated or swapped, even by a peer that holds the keys', async () => {
    const { sent, attempt, survived, judging } = await setUp();
    for (const { label, name: kind } of sent) {
      const isOptional = optional.includes(kind);
      // A peer may leave out an optional message, but nobody else may.
      await attempt(`${label} dropped`, { onPath: isOptional, send: { [label]: drop } }, judging(kind));
      await attempt(`${label} repeated`, { send: { [label]: repeat } }, judging(kind));
      await attempt(`${label} swapped`, { onPath: isOptional, send: swap(label) }, judging(kind));
    }
    expect(survived).toEqual([]);
  });

  test('no field can be changed on the way', async () => {
    const { sent, attempt, survived, judging } = await setUp();
    for (const { label, kind, fields, bytes } of sent) {
      for (const [what, alter] of alterations(fields)) {
        // Old versions have fields that are implied, not sent.
        if (equal(message(kind, alter(fields)).bytes, bytes)) continue;
        const send = { [label]: (original) => message(original.kind, alter(original.fields)) };
        await attempt(`${label} ${what}`, { onPath: true, send }, judging(kind.name));
      }
    }
    expect(survived).toEqual([]);
  });
});
