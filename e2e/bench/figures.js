// A figure is one row of a table: how to show each subject's value, and the target for steadyfetch's.

export const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(values.length * share) - 1)];
export const median = (values) => quantile(values, 0.5);

export const percent = (share) => `${Number((share * 100).toFixed(1))}%`;
export const duration = (ms) => (ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${Number(ms.toPrecision(3))} ms`);
export const decimal = (value) => value.toFixed(2);

/** `of(subject)` gives a subject's value. Where a peer was left out the limit is NaN, and there is no verdict. */
export const atMost = (text, limit) => ({ text: `≤ ${text}`, margin: (of) => limit(of) - of('steadyfetch') });
export const atLeast = (least) => ({
  text: least === 1 ? 'all' : `≥ ${percent(least)}`,
  margin: (of) => of('steadyfetch') - least,
});
export const upTo = (limit) => atMost(limit, () => limit);

export const figure = (key, label, show, target) => ({ key, label, show, target });

export const timesEmpty = (ratio) => atMost(`${ratio} × empty`, (of) => ratio * of('empty'));

/** A target against the browser with no worker. */
export function timesNative(ratio, ms = 0) {
  const text = [ratio === 1 ? 'fetch' : `${ratio} ×`, ms && `${ms} ms`].filter(Boolean).join(' + ');
  return atMost(text, (of) => ratio * of('fetch') + ms);
}
