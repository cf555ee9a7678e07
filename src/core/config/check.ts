import { MAX_DELAY } from '../clock.js';
import { SteadyError } from '../error.js';
import type {
  AuthOptions,
  CacheOptions,
  Config,
  OfflineOptions,
  OutboxOptions,
  RegisterOptions,
  RequestOptions,
  RetryOptions,
} from './options.js';

/** What is expected, in words, and the test for it. The test throws for a fault deeper in the value. */
export type Rule = [expected: string, accepts: (value: unknown, name: string) => boolean];
export type Rules<Options> = Record<keyof Options, Rule>;

export function textOf(value: unknown): string {
  try {
    return String(value);
  } catch {
    // An object with no prototype has no text, for one.
    return '?';
  }
}

export function invalid(name: string, expected: string, value: unknown): SteadyError {
  let shown = typeof value === 'string' ? `"${value}"` : textOf(value);
  if (Array.isArray(value)) shown = `[${shown}]`;
  return new SteadyError(
    'invalid-option',
    `${name} must be ${expected}; got ${shown} (${typeof value}).`,
    `Set ${name} to ${expected}.`,
  );
}

export function check(value: unknown, name: string, [expected, accepts]: Rule): true {
  if (!accepts(value, name)) throw invalid(name, expected, value);
  return true;
}

function editDistance(from: string, to: string): number {
  let row = [...Array(to.length + 1).keys()];
  for (const letter of from) {
    let left = Infinity;
    row = row.map((above, at) => {
      const replaced = (row[at - 1] ?? Infinity) + Number(letter !== to[at - 1]);
      return (left = Math.min(above + 1, left + 1, replaced));
    });
  }
  return row[to.length]!;
}

function unknownOption(path: string, name: string, known: string[]): SteadyError {
  const start = name.slice(0, 40);
  // Forgiving part of a difference in length lets "maxAttempts" find "attempts".
  const distance = (to: string): number => editDistance(start, to) - Math.abs(start.length - to.length) / 2;
  const [nearest] = known.sort((a, b) => distance(a) - distance(b));
  return new SteadyError('invalid-option', `Unknown option "${path}".`, `Did you mean "${nearest}"?`);
}

export const objectOf = <Options>(rules: Rules<Options>, required?: keyof Options): Rule => [
  'an object',
  (value, name) =>
    Object.prototype.toString.call(value) === '[object Object]' &&
    Object.entries({ ...(value as object) })
      .concat(required ? [[required as string, (value as Options)[required]]] : [])
      .every(([key, item]) => {
        const path = name === 'options' ? key : `${name}.${key}`;
        if (!Object.hasOwn(rules, key)) throw unknownOption(path, key, Object.keys(rules));
        return (item === undefined && key !== required) || check(item, path, rules[key as keyof Options]);
      }),
];

export const listOf = (rule: Rule): Rule => [
  'an array',
  (value, name) => Array.isArray(value) && value.every((item, index) => check(item, `${name}[${index}]`, rule)),
];

/** Any of the rules or literal values. */
export function either(...choices: (Rule | string | boolean | null)[]): Rule {
  const rules = choices.map((choice): Rule =>
    Array.isArray(choice) ? choice : [JSON.stringify(choice), (value) => value === choice],
  );
  return [
    rules.map(([expected]) => expected).join(' or '),
    (value, name) => rules.some((rule) => rule[1](value, name)),
  ];
}

export const whole = (least: number): Rule => [
  `a whole number, ${least} or more`,
  (value) => Number.isInteger(value) && (value as number) >= least,
];
const duration = (least: number): Rule => [
  `a number of ms from ${least} to ${MAX_DELAY}`,
  (value) => typeof value === 'number' && value >= least && value <= MAX_DELAY,
];
const textLike = (expected: string, pattern: RegExp): Rule => [
  expected,
  (value) => typeof value === 'string' && pattern.test(value),
];

const flag = either(true, false);
export const textRule = textLike('a non-empty string', /./);
const limit = either(duration(1), false);
const strategy = either('http', 'stale-while-revalidate', 'cache-first', 'network-first');
const ignoreQuery = either(flag, listOf(textLike('a parameter name like "utm_*"', /^[^?#&=]+$/)));
const mirror: Rule = [
  'an origin with no path, on HTTPS or localhost',
  (value) =>
    typeof value === 'string' &&
    URL.canParse(value) &&
    /^(https:\/\/[^/@*]+|http:\/\/(([^/@]+\.)?localhost|127\.[\d.]+|\[::1])(:\d+)?)\/$/.test(new URL(value).href),
];
export const callback: Rule = ['a function', (value) => typeof value === 'function'];
export const urlRule: Rule = ['a URL', (value, name) => value instanceof URL || textRule[1](value, name)];
export const userRule = either(textRule, null);

/** An origin, a path from the root, any folder, or a file's name. */
const GLOB_START = /^(https?:\/\/(\[[^/]+]\**|[^\s/@:]+)(:[\d*]+)?(\/|$)|\/(?!\/)|\*(\*|\/|[^/]*$))/i;
/** A query, a stray brace, a wildcard for the scheme, a dot segment, or the syntax of a RegExp. */
const GLOB_FAULT = /[?#{}\\]|^\*+:\/|\/\.\.?(\/|$)|\(\.\*|\([^(]*\|/;
const glob: Rule = [
  'a glob like "/api/**", "*.{js,css}" or "https://host/:id", with no query,',
  (value) => {
    // A choice stands for text that fits anywhere, or if it has a slash, anywhere but in a host.
    const plain =
      typeof value === 'string' && value.replace(/(?!^){[^{}?#\\]*}/g, (choice) => (choice.includes('/') ? '@' : '0'));
    return !!plain && GLOB_START.test(plain) && !GLOB_FAULT.test(plain);
  },
];
export const matchRule = either(glob, ['a RegExp', (value) => value instanceof RegExp]);

export const requestRules: Rules<RequestOptions> = {
  attempts: whole(1),
  race: either(duration(0), 'auto', false),
  timeout: limit,
  deadline: limit,
  retry: either(
    false,
    objectOf<RetryOptions>({
      statuses: listOf(['an HTTP status', (value, name) => whole(100)[1](value, name) && (value as number) < 600]),
      backoff: duration(0),
      maxBackoff: duration(0),
      maxRetryAfter: duration(0),
    }),
  ),
  waitForNetwork: either(duration(0), false),
  mirrors: listOf(mirror),
  idempotent: flag,
  idempotencyKey: flag,
  priority: either('high', 'auto', 'low'),
  dedupe: flag,
  maxResponseSize: either(whole(0), false),
  resume: flag,
  compress: either('gzip', 'deflate', false),
  cache: either(
    flag,
    strategy,
    objectOf<CacheOptions>({
      strategy,
      maxAge: whole(0),
      networkTimeout: duration(0),
      post: flag,
      ignoreQuery,
      ignoreHeaders: listOf(textLike('a header name', /^[\w!#$%&'+.^`|~-]+$/)),
      opaque: flag,
    }),
  ),
  invalidates: listOf(matchRule),
  outbox: either(
    flag,
    objectOf<OutboxOptions>({
      lane: textRule,
      answerWithin: duration(0),
      recordId: textLike('a path like "id" or "data.id"', /^[^.]+(\.[^.]+)*$/),
      tus: flag,
    }),
  ),
  bypass: flag,
};

export const configRules: Rules<Config> = {
  ...requestRules,
  concurrency: either(whole(1), 'auto'),
  maxQueue: whole(0),
  cacheSize: whole(0),
  outboxSize: whole(0),
  offline: either(flag, objectOf<OfflineOptions>({ fallback: textRule, precache: listOf(textRule) })),
  navigations: flag,
  routes: listOf(
    objectOf({ ...requestRules, match: matchRule, methods: listOf(textLike('a method', /^[\w-]+$/)) }, 'match'),
  ),
};

/** After any other status the server may have applied the write that would be sent again. */
const refusal: Rule = ['a status from 400 to 499', (value) => typeof value === 'number' && /^4\d\d$/.test(`${value}`)];
export const authRule = objectOf<AuthOptions>(
  { refresh: callback, match: matchRule, statuses: listOf(refusal) },
  'refresh',
);

export const registerRules: Rules<RegisterOptions & { plugins: never }> = {
  ...configRules,
  plugins: ['undefined here, and given to install() in your worker', () => false],
  enabled: flag,
  auth: authRule,
  worker: urlRule,
  scope: textRule,
  user: userRule,
  logger: callback,
  attach: flag,
  replace: flag,
  dev: flag,
};

/** For where no user is stated. Without its token in the key, one user's entry would answer the next. */
export function refuseIgnoredHeaders(config: Config, fix: string): void {
  for (const { cache } of [config, ...(config.routes ?? [])]) {
    const names = (cache as CacheOptions | undefined)?.ignoreHeaders;
    if (names?.length)
      throw new SteadyError('invalid-option', `cache.ignoreHeaders is [${names}], and no user is stated.`, fix);
  }
}

export function checkOptions<Options>(options: unknown, rules: Rules<Options>): void {
  check(options, 'options', objectOf(rules));
}
