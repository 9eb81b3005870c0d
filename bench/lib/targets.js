// The project's targets for speed. `value` takes `of(contender, figure)`, which is NaN for what was not measured.
import { CONTENDERS } from './contenders.js';
import { median } from './statistics.js';

const ratio = (a, b, figure) => (of) => of(a, figure) / of(b, figure);
const beyondTcp = (figure) => (of) => (of('puretls', figure) - of('tcp', figure)) / of('noble', figure);
const worst = (figures) => (of) =>
  Math.max(...['puretls', 'platform'].flatMap((id) => figures.map((figure) => of(id, figure))));
const PURE_RIVALS = CONTENDERS.filter(({ pure }) => pure);

const overRivals = (figure) => (of) => {
  const able = PURE_RIVALS.filter(({ skips }) => figure !== 'downloadChacha' || !skips.includes('chacha'));
  return of('puretls', figure) / Math.max(...able.map(({ id }) => of(id, figure)));
};

export const TARGETS = [
  { name: 'Repeat handshake ÷ node:tls', atMost: 1, value: ratio('puretls', 'native', 'repeat') },
  {
    name: 'Repeat handshake ÷ node:tls, untuned',
    atMost: 1,
    value: ratio('puretls', 'untuned', 'repeat'),
  },
  { name: 'First contact, time less TCP ÷ its primitives', atMost: 1.25, value: beyondTcp('first') },
  { name: 'First contact, CPU less TCP ÷ its primitives', atMost: 1.25, value: beyondTcp('firstCpu') },
  { name: 'Server handshake, CPU less TCP ÷ its primitives', atMost: 1.25, value: beyondTcp('serverCpu') },
  { name: 'AES-GCM download ÷ the bare cipher', atLeast: 0.85, value: ratio('puretls', 'noble', 'download') },
  { name: 'ChaCha20 download ÷ the bare cipher', atLeast: 0.85, value: ratio('puretls', 'noble', 'downloadChacha') },
  { name: 'AES-GCM upload ÷ the bare cipher', atLeast: 0.85, value: ratio('puretls', 'noble', 'upload') },
  { name: 'AES-GCM download ÷ the best other pure JavaScript', atLeast: 2, value: overRivals('download') },
  { name: 'ChaCha20 download ÷ the best other pure JavaScript', atLeast: 2, value: overRivals('downloadChacha') },
  { name: 'AES-GCM upload ÷ the best other pure JavaScript', atLeast: 2, value: overRivals('upload') },
  { name: 'Platform: repeat handshake ÷ node:tls', atMost: 0.8, value: ratio('platform', 'native', 'repeat') },
  {
    name: 'Platform: repeat handshake ÷ node:tls, untuned',
    atMost: 0.8,
    value: ratio('platform', 'untuned', 'repeat'),
  },
  { name: 'Platform: download ÷ node:tls', atLeast: 0.6, value: ratio('platform', 'native', 'download') },
  { name: 'Idle connection, KB', atMost: 24, value: worst(['idleClient', 'idleServer']) },
  { name: 'Cold start − node:tls, ms', atMost: 250, value: (of) => of('puretls', 'cold') - of('native', 'cold') },
  { name: 'Time for ten times the data', atMost: 11, value: worst(['tenfoldData']) },
  { name: 'Time for ten times the connections', atMost: 11, value: worst(['tenfoldConnections']) },
];

/** The median over the rounds, since a shared machine changes speed between them. `null` if a figure is missing. */
export function judge({ value, atMost = Infinity, atLeast = -Infinity }, contenders) {
  const values = [];
  for (let round = 0; ; round++) {
    const one = value((id, figure) => Number(contenders.find((other) => other.id === id)?.rounds[figure]?.[round]));
    if (Number.isNaN(one)) break;
    values.push(one);
  }
  if (values.length === 0) return null;
  const measured = median(values);
  return { measured, met: measured <= atMost && measured >= atLeast };
}
