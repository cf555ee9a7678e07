/** The default of `retry.statuses`. */
export const RETRIED_STATUSES: readonly number[] = [408, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524];
