import { expect, test } from 'vitest';
import { missingPlugin, withoutUnserved } from './plugin-options.js';

test.each([
  [{ cache: true }, 'The option cache needs', 'import { cache }'],
  [{ auth: {} }, 'The option auth needs', 'import { signIn }'],
  [{ routes: [{}, { outbox: true }] }, 'The option routes[1].outbox needs', 'import { outbox }'],
])('%j names the import that it needs', (config, message, fix) => {
  expect(missingPlugin(config, ['dedupe'])).toMatchObject({
    code: 'missing-plugin',
    message: expect.stringContaining(message),
    fix: expect.stringContaining(fix),
  });
});

test('an option that is off, or whose feature is there, needs nothing', () => {
  expect(missingPlugin({ cache: false, mirrors: [], dedupe: true }, ['dedupe'])).toBeUndefined();
});

test('only what cannot be served is dropped', () => {
  const config = { cache: true, dedupe: true, routes: [{ attempts: 2, outbox: true }] };
  expect(withoutUnserved(config, ['dedupe'])).toEqual({ dedupe: true, routes: [{ attempts: 2 }] });
});
