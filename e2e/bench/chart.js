// Draws, for each subject, the share of requests still unanswered after a time. Both axes are logarithmic.
import { duration, percent } from './figures.js';
import { FAULTS } from './faults.js';
import { SUBJECTS } from './subjects.js';

const PANEL = { width: 310, left: 48, right: 296, top: 76, bottom: 276 };
const TIMES = [10, 100, 1000, 10_000];
const SHARES = [1, 0.1, 0.01, 0.001];
/** The three subjects that never retry lie on one another, so their dashes differ too. */
const STROKES = {
  fetch: 'stroke="#444" stroke-width="1.5"',
  ky: 'stroke="#d55e00" stroke-width="1.5"',
  tuned: 'stroke="#e69f00" stroke-width="1.5" stroke-dasharray="6 2"',
  empty: 'stroke="#009e73" stroke-width="1.5" stroke-dasharray="2 3"',
  workbox: 'stroke="#cc79a7" stroke-width="1.5" stroke-dasharray="5 5"',
  steadyfetch: 'stroke="#0072b2" stroke-width="3"',
};

const scale = (ticks, from, to) => (value) => {
  const along = Math.log(value / ticks[0]) / Math.log(ticks.at(-1) / ticks[0]);
  return Math.round(from + Math.min(1, Math.max(0, along)) * (to - from));
};
const x = scale(TIMES, PANEL.left, PANEL.right);
const y = scale(SHARES, PANEL.top, PANEL.bottom);

const text = (left, top, content, anchor = 'middle') =>
  `<text x="${left}" y="${top}" text-anchor="${anchor}">${content}</text>`;
const line = (path, stroke = 'stroke="#ddd"') => `<path d="${path}" fill="none" ${stroke}/>`;

function curve([subject, { times, count }]) {
  const steps = new Map(times.toSorted((a, b) => a - b).map((time, index) => [x(time), y(1 - (index + 1) / count)]));
  const path = [...steps].map(([left, top]) => `H${left}V${top}`).join('');
  return line(`M${PANEL.left} ${PANEL.top}${path}${times.length < count ? `H${PANEL.right}` : ''}`, STROKES[subject]);
}

function panel([name, measured], index) {
  const { left, right, top, bottom, width } = PANEL;
  return [
    `<g transform="translate(${index * width})">`,
    text((left + right) / 2, top - 12, FAULTS[name].title),
    ...TIMES.map((ms) => line(`M${x(ms)} ${top}V${bottom}`) + text(x(ms), bottom + 18, duration(ms).replace('.0', ''))),
    ...SHARES.map(
      (share) => line(`M${left} ${y(share)}H${right}`) + text(left - 6, y(share) + 4, percent(share), 'end'),
    ),
    ...Object.keys(STROKES).flatMap((subject) => (measured[subject] ? curve([subject, measured[subject]]) : [])),
    '</g>',
  ];
}

/** Gives `undefined` if no scenario with a distribution ran. */
export function chart({ browserName, protocol, subjects, results }) {
  const charted = Object.entries(results).filter(
    ([name, result]) => FAULTS[name]?.charted && !(result instanceof Error),
  );
  if (!charted.length) return undefined;
  const [width, height] = [3 * PANEL.width + 10, PANEL.bottom + 30];
  const title = `Share of requests not yet answered, by time: ${browserName}, ${protocol === 'h2' ? 'HTTP/2' : 'HTTP/1.1'}. Lower is better.`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" role="img" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    `<g font-weight="bold">${text(12, 18, title, 'start')}</g>`,
    ...subjects.map(
      (subject, index) =>
        line(`M${12 + index * 130} 36h28`, STROKES[subject]) +
        text(46 + index * 130, 40, SUBJECTS[subject].title, 'start'),
    ),
    ...charted.flatMap(panel),
    '</svg>\n',
  ].join('\n');
}
