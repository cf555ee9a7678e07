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

/** The wait that a response asks for. A date is measured on the server's own clock where that is visible. */
export function retryAfter({ headers }: Response, now: number): number | undefined {
  const value = headers.get('retry-after');
  if (!value) return undefined;
  const date = httpDate(value);
  return date === undefined ? seconds(value) : Math.max(0, date - (httpDate(headers.get('date')) ?? now));
}
