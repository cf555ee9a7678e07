// A story and its ledger, in words.

const brief = (value) => JSON.stringify(value).replaceAll('"', '').replaceAll(/[,:]/g, '$& ');

function lineOf({ type, at, tab, ...entry }, start) {
  const time = `${(at - start).toFixed(1).padStart(10)} ms`;
  if (type !== 'sent') return `${time}  ${tab ?? 'browser'}: ${type} ${brief(entry)}`;
  const { id, method, path, user, headers, key, leftAt, fate, status, text, isApplied } = entry;
  const facts = { id, user, token: headers.authorization, key, leftAt: Math.round(leftAt - start), fate, isApplied };
  return `${time}  server: ${method} ${path} ${brief(facts)} -> ${status ?? 'no answer'} ${text?.slice(0, 40) ?? ''}`;
}

export function tell({ steps, ...setup }, { ledger, breaches }) {
  const isNews = ({ type, id, state }) => type !== 'said' && !id?.startsWith('slot') && !state?.startsWith('the event');
  return [
    ...Object.entries(setup).map(([name, value]) => `${name}: ${brief(value)}`),
    '\nThe steps:',
    ...steps.map((step) => `  ${brief(step)}`),
    '\nWhat happened:',
    ...ledger.entries.filter(isNews).map((entry) => lineOf(entry, ledger.entries[0].at)),
    '',
    ...breaches.map(({ rule, what }) => `BROKEN: ${rule}. ${what}`),
  ].join('\n');
}
