// Two bar charts side by side, as SVG. It has its own background, so it reads on a light or a dark page.
import { format } from './tables.js';

const HIDDEN = ['tcp', 'native-early', 'face', 'post-quantum', 'platform-post-quantum'];
const [LABELS, PANEL, BAR, TOP, ROW] = [180, 440, 210, 64, 28];

const text = (x, y, content, style = '') => `<text x="${x}" y="${y}"${style && ` ${style}`}>${content}</text>`;
const baseline = (row) => TOP + row * ROW + 14;
const shown = ({ contenders }) =>
  contenders.filter(({ id, figures }) => !HIDDEN.includes(id) && Number.isFinite(figures.throughFirst));

function panel(run, index) {
  const left = LABELS + index * PANEL;
  const longest = Math.max(...shown(run).map(({ figures }) => figures.throughFirst));
  const bars = shown(run).flatMap(({ label, figures }, row) => {
    const width = Math.max(1, Math.round((BAR * figures.throughFirst) / longest));
    const fill = label.startsWith('puretls') ? '#0969da' : '#9aa4ae';
    return [
      text(left - 12, baseline(row), label, 'text-anchor="end"'),
      `<rect x="${left}" y="${TOP + row * ROW}" width="${width}" height="18" fill="${fill}"/>`,
      text(left + width + 6, baseline(row), format(figures.throughFirst)),
    ];
  });
  return [
    text(left, 28, `${run.name}, ${run.unit}`, 'font-weight="bold"'),
    text(left, 46, 'load and first connection; shorter is better', 'font-size="12" fill="#59636e"'),
    ...bars,
  ];
}

/** `runs` are cold ones. */
export function chart(runs) {
  const [width, height] = [runs.length * PANEL, TOP + Math.max(...runs.map((run) => shown(run).length)) * ROW + 10];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#1f2328">`,
    '<title>The cost of loading a TLS client and making its first connection</title>',
    `<rect width="${width}" height="${height}" rx="6" fill="#fff"/>`,
    ...runs.flatMap(panel),
    '</svg>\n',
  ].join('\n');
}
