import {
  authRule,
  callback,
  check,
  checkOptions,
  configRules,
  requestRules,
  type Rule,
  urlRule,
  whole,
} from '../core/config/check.js';
import type { Config } from '../core/config/options.js';
import { SteadyError } from '../core/error.js';
import { pageOrigin, pageUrl } from './page.js';
import type { FetchConfig, FetchOptions } from './types.js';

const headersRule: Rule = [
  'header names and values',
  (value) => {
    try {
      new Headers(value as HeadersInit);
      // It would be sent as the word "undefined".
      return !Object.values(value as object).includes(undefined);
    } catch {
      return false;
    }
  },
];

const baseUrlRule: Rule = [
  'an http or https URL',
  (value, name) =>
    urlRule[1](value, name) &&
    URL.canParse(`${value}`, pageUrl()) &&
    /^https?:/.test(new URL(`${value}`, pageUrl()).href),
];

const redirectsInBrowser: Rule = ['undefined in a browser, which hides redirects from scripts', () => false];

export function checkInput(input: unknown): void {
  const accepts = (): boolean => typeof input === 'string' || input instanceof URL || input instanceof Request;
  check(input, 'input', ['a string, a URL or an instance of the global Request', accepts]);
}

function refuseWorkerOptions(options: Config, path = ''): void {
  const name = (['outbox', 'offline'] as const).find((key) => options[key]);
  if (!name) return;
  throw new SteadyError(
    'invalid-option',
    `${path}${name} needs a service worker, and createFetch has none.`,
    `Remove ${path}${name}, or use register() in a page.`,
  );
}

export function checkRequestOptions(options: FetchOptions): void {
  checkOptions(options, requestRules);
  refuseWorkerOptions(options);
}

export function checkConfig(config: FetchConfig): void {
  checkOptions<FetchConfig>(config, {
    ...configRules,
    auth: authRule,
    fetch: callback,
    headers: headersRule,
    baseUrl: baseUrlRule,
    logger: callback,
    maxRedirects: pageOrigin() ? redirectsInBrowser : whole(0),
  });
  refuseWorkerOptions(config);
  config.routes?.forEach((route, index) => refuseWorkerOptions(route, `routes[${index}].`));
}
