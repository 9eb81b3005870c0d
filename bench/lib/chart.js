// Two bar charts side by side, as SVG. It has its own background, so it reads on a light or a dark page.
import { format } from './tables.js';

const PANELS = [
  { figure: 'repeat', title: 'Connect and first reply, ms', hint: 'repeat full handshake; shorter is better' },
  { figure: 'download', title: 'Download, MB/s', hint: 'AES-128-GCM; longer is better' },
];
const SHOWN = ['puretls', 'platform', 'native', 'untuned', 'subtls', 'reclaim', 'forge'];
const OURS = ['puretls', 'platform'];
const [LABELS, PANEL, BAR, TOP, ROW] = [230, 320, 240, 64, 28];

const text = (x, y, content, style = '') => `<text x="${x}" y="${y}"${style && ` ${style}`}>${content}</text>`;
const baseline = (row) => TOP + row * ROW + 14;

function panel({ figure, title, hint }, left, contenders) {
  const values = contenders.map(({ figures }) => figures[figure]);
  const longest = Math.max(...values.filter(Number.isFinite));
  const bars = values.flatMap((value, row) => {
    if (!Number.isFinite(value)) return text(left, baseline(row), value ? 'failed' : 'as above', 'fill="#59636e"');
    const width = Math.max(1, Math.round((BAR * value) / longest));
    const fill = OURS.includes(contenders[row].id) ? '#0969da' : '#9aa4ae';
    return [
      `<rect x="${left}" y="${TOP + row * ROW}" width="${width}" height="18" fill="${fill}"/>`,
      text(left + width + 6, baseline(row), format(value)),
    ];
  });
  return [text(left, 28, title, 'font-weight="bold"'), text(left, 46, hint, 'font-size="12" fill="#59636e"'), ...bars];
}

export function chart({ runtime, contenders: all }) {
  const contenders = all.filter(({ id }) => SHOWN.includes(id));
  const [width, height] = [LABELS + 2 * PANEL, TOP + contenders.length * ROW + 10];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#1f2328">`,
    `<title>Handshake time and download rate of TLS clients on ${runtime.name}</title>`,
    `<rect width="${width}" height="${height}" rx="6" fill="#fff"/>`,
    text(LABELS - 12, 28, runtime.name, 'text-anchor="end" font-weight="bold"'),
    ...contenders.map(({ label }, row) => text(LABELS - 12, baseline(row), label, 'text-anchor="end"')),
    ...PANELS.flatMap((one, i) => panel(one, LABELS + i * PANEL, contenders)),
    '</svg>\n',
  ].join('\n');
}
