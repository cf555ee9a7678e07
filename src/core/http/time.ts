const MONTHS = 'janfebmaraprmayjunjulaugsepoctnovdec';
const DATE_FORMS = [
  /^[a-z]{3}, (?<day>\d\d) (?<month>[a-z]{3}) (?<year>\d{4}) (?<time>\d\d:\d\d:\d\d) GMT$/i,
  /^[a-z]{6,9}, (?<day>\d\d)-(?<month>[a-z]{3})-(?<year>\d\d) (?<time>\d\d:\d\d:\d\d) GMT$/i,
  /^[a-z]{3} (?<month>[a-z]{3}) (?<day>[ \d]\d) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/i,
];

/** The three forms of RFC 9110 and no other: `Date.parse` would read "0" as the year 2000. */
export function httpDate(text: string | null): number | undefined {
  const parts = DATE_FORMS.map((form) => form.exec(text ?? '')?.groups).find(Boolean);
  if (!parts) return undefined;
  const month = MONTHS.indexOf(parts.month!.toLowerCase()) / 3;
  if (!Number.isInteger(month)) return undefined;
  const year = Number(parts.year);
  const century = parts.year!.length === 4 ? 0 : year < 77 ? 2000 : 1900;
  return Date.UTC(century + year, month, Number(parts.day), ...parts.time!.split(':').map(Number));
}

/** A whole number of seconds, in ms. */
export const seconds = (text?: string | null): number | undefined =>
  text && /^\d+$/.test(text) ? Number(text) * 1000 : undefined;

/** As a count of seconds this is over 30 years, so from here on it is a Unix time. */
const UNIX_TIME_FROM = 1e9;

const decimal = (text?: string | null): number | undefined =>
  text && /^\d+(\.\d+)?$/.test(text) ? Number(text) : undefined;

/** The ms until a time that is given as seconds from now, as a Unix time in seconds or ms, or as a date. */
function timeUntil(text: string | null | undefined, now: number): number | undefined {
  const count = decimal(text);
  if (count !== undefined && count < UNIX_TIME_FROM) return Math.round(count * 1000);
  const unixTime = count && (count < UNIX_TIME_FROM * 1000 ? count * 1000 : count);
  const time = unixTime ?? (/^\d{4}-.*T/.test(text ?? '') ? Date.parse(text!) : httpDate(text ?? null));
  return time ? Math.max(0, Math.round(time - now)) : undefined;
}

/** Each with `-remaining` or `-reset` after it. */
const QUOTA_HEADERS = ['ratelimit', 'x-ratelimit', 'x-rate-limit'];

/** Whether `retryAfter` may read a header of this name. */
export const saysWhen = (name: string): boolean =>
  ['date', 'retry-after', ...QUOTA_HEADERS].some((start) => name === start || name.startsWith(`${start}-`));

/** What is left of each quota that the headers name, and when it is renewed. */
function quotasIn(headers: Headers): { left?: string | null; reset?: string | null }[] {
  const field = headers.get('ratelimit') ?? '';
  // Newer drafts list policies, as in `"hour";r=0;t=5`. An older one has `limit=9, remaining=0, reset=5`.
  const policies = /\breset=/.test(field) ? [field] : field.split(',');
  return [
    ...policies.map((policy) => ({
      left: /\b(?:r|remaining)=([\d.]+)/.exec(policy)?.[1],
      reset: /\b(?:t|reset)=([\d.]+)/.exec(policy)?.[1],
    })),
    ...QUOTA_HEADERS.map((name) => ({
      left: headers.get(`${name}-remaining`),
      reset: headers.get(`${name}-reset`),
    })),
  ];
}

type Head = Pick<Response, 'status' | 'headers'>;

/** Quotas are reported on every answer. They ask for a wait only if one is used up, or the status says so. */
function quotaWait({ headers, status }: Head, now: number): number | undefined {
  const quotas = quotasIn(headers).flatMap(({ left, reset }) => {
    const wait = timeUntil(reset, now);
    return wait === undefined ? [] : { wait, isSpent: decimal(left) === 0 };
  });
  const spent = quotas.filter(({ isSpent }) => isSpent);
  if (spent.length) return spent.reduce((longest, { wait }) => Math.max(longest, wait), 0);
  if (status !== 429 || !quotas.length) return undefined;
  return quotas.reduce((shortest, { wait }) => Math.min(shortest, wait), Infinity);
}

/** The wait that a response asks for, in ms. A time is measured on the server's own clock where that is visible. */
export function retryAfter(response: Head, now: number): number | undefined {
  const { headers } = response;
  const serverNow = httpDate(headers.get('date')) ?? now;
  return (
    decimal(headers.get('retry-after-ms')) ??
    timeUntil(headers.get('retry-after'), serverNow) ??
    quotaWait(response, serverNow)
  );
}
