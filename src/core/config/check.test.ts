import { expect, test } from 'vitest';
import { SteadyError } from '../error.js';
import { checkOptions, configRules, registerRules, requestRules } from './check.js';

function errorFor(options: unknown, rules: object = registerRules): SteadyError {
  try {
    checkOptions(options, rules as typeof registerRules);
  } catch (error) {
    expect(error).toBeInstanceOf(SteadyError);
    expect(error).toMatchObject({ code: 'invalid-option' });
    return error as SteadyError;
  }
  throw new Error('The options were accepted.');
}

test.each([
  {},
  { attempts: undefined, retry: { backoff: undefined } },
  { race: 0, timeout: 0.5e3, deadline: false, maxQueue: 0, maxResponseSize: 0, user: null },
  { retry: { statuses: [], backoff: 0, maxBackoff: 1, maxRetryAfter: 0 }, cache: { strategy: 'http', post: true } },
  { offline: { fallback: '/offline.html', precache: ['/a.js'] }, worker: new URL('https://app.test/sw.js') },
  { routes: [{ match: /a/, methods: ['post'], outbox: true }, { match: 'https://*.test/**' }, { match: '**/*.png' }] },
  { mirrors: ['https://cdn.test', 'https://cdn.test:8443/', 'http://localhost:3000', 'http://[::1]'] },
  { mirrors: [], waitForNetwork: 0, routes: [{ match: '/a', mirrors: ['http://127.0.0.1'], waitForNetwork: false }] },
])('accepts %j', (options) => {
  expect(() => checkOptions(options, registerRules)).not.toThrow();
});

test.each([
  [{ concurrency: '6' }, 'concurrency', '"6" (string)'],
  [{ concurrency: 0 }, 'concurrency', '0 (number)'],
  [{ attempts: 1.5 }, 'attempts', '1.5'],
  [{ attempts: Infinity }, 'attempts', 'Infinity'],
  [{ attempts: null }, 'attempts', 'null'],
  [{ race: true }, 'race', 'true (boolean)'],
  [{ timeout: NaN }, 'timeout', 'NaN'],
  [{ timeout: 0 }, 'timeout', '0'],
  [{ deadline: 2 ** 31 }, 'deadline', '2147483648'],
  [{ priority: 'urgent' }, 'priority', '"urgent"'],
  [{ retry: 3 }, 'retry', '3'],
  [{ retry: [503] }, 'retry', '[503]'],
  [{ retry: { statuses: [503, 600] } }, 'retry.statuses[1]', '600'],
  [{ cache: { maxAge: -1 } }, 'cache.maxAge', '-1'],
  [{ waitForNetwork: true }, 'waitForNetwork', 'true (boolean)'],
  [{ waitForNetwork: -1 }, 'waitForNetwork', '-1'],
  [{ mirrors: 'https://cdn.test' }, 'mirrors', '"https://cdn.test" (string)'],
  [{ mirrors: ['cdn.test'] }, 'mirrors[0]', '"cdn.test"'],
  [{ mirrors: ['https://cdn.test', 'http://cdn.test'] }, 'mirrors[1]', '"http://cdn.test"'],
  [{ mirrors: ['http://localhost.cdn.test'] }, 'mirrors[0]', '"http://localhost.cdn.test"'],
  [{ mirrors: ['https://cdn.test/assets'] }, 'mirrors[0]', '"https://cdn.test/assets"'],
  [{ mirrors: ['https://cdn.test?v=1'] }, 'mirrors[0]', '"https://cdn.test?v=1"'],
  [{ mirrors: ['https://name:word@cdn.test'] }, 'mirrors[0]', '@cdn.test"'],
  [{ mirrors: ['https://*.cdn.test'] }, 'mirrors[0]', '"https://*.cdn.test"'],
  [{ routes: [{ match: '/a', mirrors: [undefined] }] }, 'routes[0].mirrors[0]', 'undefined'],
  [{ routes: {} }, 'routes', '(object)'],
  [{ routes: [{ cache: true }] }, 'routes[0].match', 'undefined'],
  [{ routes: [{ match: 'api/**' }] }, 'routes[0].match', '"api/**"'],
  [{ routes: [{ match: '/a?b=1' }] }, 'routes[0].match', '"/a?b=1"'],
  [{ routes: [{ match: '/a', methods: 'GET' }] }, 'routes[0].methods', '"GET"'],
  [{ user: '' }, 'user', '""'],
  [{ logger: true }, 'logger', 'true'],
  [null, 'options', 'null'],
])('%j is refused with the name, the value and the fix', (options, name, shown) => {
  const { message, fix } = errorFor(options);
  expect(message.startsWith(`${name} must be `)).toBe(true);
  expect(message.split('; got ')[1]).toContain(shown);
  expect(fix).toContain(name);
});

test.each([
  [{ concurency: 1 }, 'concurency', 'concurrency'],
  [{ maxAttempts: 1 }, 'maxAttempts', 'attempts'],
  [{ retries: 1 }, 'retries', 'retry'],
  [{ timeOut: undefined }, 'timeOut', 'timeout'],
  [{ retry: { status: [] } }, 'retry.status', 'statuses'],
  [{ routes: [{ match: '/a', method: 'GET' }] }, 'routes[0].method', 'methods'],
])('%j suggests the nearest name', (options, path, nearest) => {
  expect(errorFor(options).message).toBe(`Unknown option "${path}".\nFix: Did you mean "${nearest}"?`);
});

test('an option is refused where it has no meaning', () => {
  expect(errorFor({ concurrency: 1 }, requestRules).message).toContain('"concurrency"');
  expect(errorFor({ scope: '/' }, configRules).message).toContain('"scope"');
  expect(errorFor({ routes: [{ match: '/a', maxQueue: 1 }] }).message).toContain('"routes[0].maxQueue"');
  expect(errorFor({ constructor: 1 }).message).toContain('"constructor"');
});
