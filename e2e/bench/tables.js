// Turns results into Markdown.
import { cpus } from 'node:os';
import { format } from 'prettier';
import { decimal, percent } from './figures.js';
import { SCENARIOS } from './scenarios.js';
import { SUBJECTS } from './subjects.js';

const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export const tidy = (markdown) => format(markdown, { parser: 'markdown' });

function verdict(target, valueOf) {
  const margin = target?.margin(valueOf);
  if (!Number.isFinite(margin)) return '';
  return margin >= 0 ? 'met' : '**missed**';
}

/** `results` has, for each scenario that ran, what it measured or the `Error` that stopped it. */
export function resultTable({ browserName, protocol, seed, subjects, results }) {
  const rows = Object.entries(results).flatMap(([name, measured]) => {
    const { title, figures } = SCENARIOS[name];
    if (measured instanceof Error) return [[title, `Not measured: ${measured.message.split('\n')[0]}`]];
    return figures(protocol).map(({ key, label, show, target }, index) => {
      const valueOf = (subject) => measured[subject]?.[key] ?? NaN;
      const values = subjects.map(valueOf).map((value) => (Number.isNaN(value) ? '' : show(value)));
      return [index ? '' : title, label, ...values, target?.text ?? '', verdict(target, valueOf)];
    });
  });
  const head = ['scenario', 'figure', ...subjects.map((subject) => SUBJECTS[subject].title), 'target', ''];
  const machine = `${cpus().length} cores of ${cpus()[0].model.trim()}`;
  const setting = `${browserName} over ${protocol === 'h2' ? 'HTTP/2' : 'HTTP/1.1'}, seed ${seed}, on ${machine}.`;
  return `${setting}\n\n${table(head, rows)}\n`;
}

export function crowdTable(seed, results) {
  const rows = results.map((result) => [
    percent(result.utilisation),
    result.schedule,
    decimal(result.outageLoad),
    decimal(result.peakLoad),
    percent(result.answeredDuring),
    percent(result.answeredAfter),
    result.recovery === Infinity ? 'never' : `${result.recovery} s`,
  ]);
  const head = ['server busy', 'clients', 'outage load', 'peak load', 'answered during', 'answered after', 'recovery'];
  return `Seed ${seed}.\n\n${table(head, rows)}\n`;
}
