// Turns results into Markdown.
import { cpus } from 'node:os';
import { format } from 'prettier';
import { decimal, percent } from './figures.js';
import { SUBJECTS } from './subjects.js';

const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export const tidy = (markdown) => format(markdown, { parser: 'markdown' });

function verdict(target, valueOf) {
  const margin = target?.margin(valueOf);
  if (!Number.isFinite(margin)) return '';
  return margin >= 0 ? 'met' : '**missed**';
}

/** `results` has what each scenario measured, or the `Error` that stopped it. */
export function resultTable({ suite, browserName, protocol, seed, subjects, results }, { withTargets = true } = {}) {
  const rows = Object.entries(suite.scenarios).flatMap(([name, { title, figures }]) => {
    const measured = results[name];
    if (!measured) return [];
    if (measured instanceof Error) return [[title, `Not measured: ${measured.message.split('\n')[0]}`]];
    return figures(protocol).map(({ key, label, show, target }, index) => {
      const valueOf = (subject) => measured[subject]?.[key] ?? NaN;
      const values = subjects.map(valueOf).map((value) => (Number.isNaN(value) ? '' : show(value)));
      return [
        index ? '' : title,
        label,
        ...values,
        ...(withTargets ? [target?.text ?? '', verdict(target, valueOf)] : []),
      ];
    });
  });
  const head = [
    'scenario',
    'figure',
    ...subjects.map((subject) => SUBJECTS[subject].title),
    ...(withTargets ? ['target', ''] : []),
  ];
  const machine = `${cpus().length} cores of ${cpus()[0].model.trim()}`;
  const setting = `${browserName} over ${protocol === 'h2' ? 'HTTP/2' : 'HTTP/1.1'}${suite.prefix ? '' : `, seed ${seed}`}, on ${machine}.`;
  return `${setting}\n\n${table(head, rows)}\n`;
}

const recoveryOf = ({ recovery }) => (recovery === Infinity ? 'never' : `${recovery} s`);

export function crowdTable(seed, results) {
  const rows = results.map((result) => [
    percent(result.utilisation),
    result.schedule,
    decimal(result.outageLoad),
    decimal(result.peakLoad),
    percent(result.answeredDuring),
    percent(result.answeredAfter),
    recoveryOf(result),
  ]);
  const head = ['server busy', 'clients', 'outage load', 'peak load', 'answered during', 'answered after', 'recovery'];
  return `Seed ${seed}.\n\n${table(head, rows)}\n`;
}

export function returnTable(seed, results) {
  const rows = results.map((result) => [
    percent(result.utilisation),
    result.files,
    result.schedule,
    decimal(result.refusedLoad),
    decimal(result.peakLoad),
    decimal(result.returnLoad),
    recoveryOf(result),
    result.reloads,
  ]);
  const head = ['server busy', 'files', 'clients', 'refused load', 'peak load', 'first 10 s', 'recovery', 'reloads'];
  return `Seed ${seed}.\n\n${table(head, rows)}\n`;
}
