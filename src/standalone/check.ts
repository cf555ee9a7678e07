import {
  authRule,
  callback,
  check,
  checkOptions,
  configRules,
  refuseIgnoredHeaders,
  requestRules,
  type Rule,
  urlRule,
  whole,
} from '../core/config/check.js';
import type { CacheOptions, Config } from '../core/config/options.js';
import { SteadyError } from '../core/error.js';
import { pluginsRule } from '../core/plugins/check.js';
import { featuresOf, namesOf } from '../core/plugins/extensions.js';
import * as features from '../features/index.js';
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

const needsWorker = (what: string): SteadyError =>
  new SteadyError(
    'invalid-option',
    `${what} needs a service worker, and createFetch has none.`,
    `Remove ${what}, or use register() in a page.`,
  );

function refuseWorkerOptions(options: Config, path = ''): void {
  const name = (['outbox', 'outboxSize', 'offline', 'navigations'] as const).find((key) => options[key]);
  if (name) throw needsWorker(path + name);
  if ((options.cache as CacheOptions | undefined)?.opaque) throw needsWorker(`${path}cache.opaque`);
  refuseIgnoredHeaders(options, 'Remove it: createFetch knows a user only by the credentials. Let auth renew them.');
}

export function checkRequestOptions(options: FetchOptions): void {
  checkOptions(options, requestRules);
  refuseWorkerOptions(options);
}

export function checkConfig(config: FetchConfig): void {
  checkOptions<FetchConfig>(config, {
    ...configRules,
    auth: authRule,
    plugins: pluginsRule,
    fetch: callback,
    headers: headersRule,
    baseUrl: baseUrlRule,
    logger: callback,
    maxRedirects: pageOrigin() ? redirectsInBrowser : whole(0),
  });
  refuseWorkerOptions(config);
  const workerFeature = namesOf(featuresOf(features, config.plugins)).find((name) => !(name in features));
  if (workerFeature) throw needsWorker(`${workerFeature}()`);
  config.routes?.forEach((route, index) => refuseWorkerOptions(route, `routes[${index}].`));
}
