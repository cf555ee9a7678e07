import { expect, test } from 'vitest';
import type { Config, RequestOptions } from './options.js';
import { settingsFrom } from './settings.js';

const HOME = 'https://app.test';

const optionsFor = (config: Config, url = '/a', method = 'GET', own?: RequestOptions) =>
  settingsFrom(config, HOME, true).optionsFor(new URL(url, HOME), method, own);

test('the defaults are the documented ones', () => {
  expect(settingsFrom({})).toMatchObject({ concurrency: 'auto', maxQueue: 5000, cacheSize: 100e6 });
  expect(optionsFor({})).toMatchObject({
    attempts: 4,
    race: 'auto',
    timeout: false,
    deadline: false,
    retry: {
      statuses: [408, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524],
      backoff: 50,
      maxBackoff: 2500,
      maxRetryAfter: 10_000,
    },
    priority: 'auto',
    cache: false,
    outbox: false,
  });
});

test('the nearer option wins, and undefined hides nothing', () => {
  const config = { attempts: 2, race: 10, timeout: 100, routes: [{ match: '/a', race: 20, timeout: 200 }] };
  const options = optionsFor(config, '/a', 'GET', { timeout: false, race: undefined });
  expect(options).toMatchObject({ attempts: 2, race: 20, timeout: false });
});

test('only the first route that covers the URL and the method applies', () => {
  const routes = [
    { match: '/a', methods: ['post'], attempts: 1 },
    { match: '/*', attempts: 2 },
    { match: '/a', attempts: 3, dedupe: true },
  ];
  expect(optionsFor({ routes }, '/a', 'POST').attempts).toBe(1);
  expect(optionsFor({ routes })).toMatchObject({ attempts: 2, dedupe: false });
  expect(optionsFor({ routes }, '/a/b').attempts).toBe(4);
});

test('retry is merged field by field, and can be turned off and on again', () => {
  const config: Config = { retry: { backoff: 1 }, routes: [{ match: '/a', retry: false }] };
  expect(optionsFor(config).retry.enabled).toBe(false);
  const { retry } = optionsFor(config, '/a', 'GET', { retry: { maxBackoff: 2, backoff: undefined } });
  expect(retry).toMatchObject({ enabled: true, backoff: 1, maxBackoff: 2, maxRetryAfter: 10_000 });
});

test.each([
  [true, { strategy: 'network-first', maxAge: Infinity, networkTimeout: 3000 }],
  ['http', { strategy: 'http' }],
  [{ maxAge: 5 }, { strategy: 'network-first', maxAge: 5 }],
] as const)('cache: %j replaces the outer plan whole', (cache, plan) => {
  expect(optionsFor({ cache: { strategy: 'cache-first', maxAge: 1 } }, '/a', 'GET', { cache }).cache).toMatchObject(
    plan,
  );
});

test('in a worker, top-level options that alter a request reach a third party only through a route', () => {
  const altering = { outbox: { lane: 'a' }, idempotencyKey: true, compress: 'gzip' } as const;
  const abroad = 'https://other.test/a';
  expect(optionsFor(altering)).toMatchObject(altering);
  expect(optionsFor(altering, abroad)).toMatchObject({ outbox: false, idempotencyKey: false, compress: false });
  expect(optionsFor({ routes: [{ match: abroad, ...altering }] }, abroad)).toMatchObject(altering);
  expect(settingsFrom(altering).optionsFor(new URL(abroad), 'POST')).toMatchObject(altering);
});

test('the options of outbox add to the outer ones, and true keeps those', () => {
  const config = { outbox: { recordId: 'id', lane: 'a' } };
  const outboxFor = (outbox: boolean | { lane?: string }) => optionsFor(config, '/a', 'POST', { outbox }).outbox;
  expect([{ lane: 'b' }, { lane: undefined }, true, false].map(outboxFor)).toEqual([
    { recordId: 'id', lane: 'b' },
    config.outbox,
    config.outbox,
    false,
  ]);
  expect(optionsFor({ outbox: true }).outbox).toEqual({});
});
