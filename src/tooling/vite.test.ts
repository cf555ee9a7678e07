import { expect, test } from 'vitest';
import { sourceOf } from './source-of.js';
import { type PluginOptions, steadyfetch } from './vite.js';

test.each([
  [{ register: 'yes' }, /register must be true or false or an object; got "yes"/],
  [{ register: { atempts: 2 } }, /Unknown option "register\.atempts".*"attempts"/s],
  [{ register: { routes: [{ match: '/a', attempts: 0 }] } }, /register\.routes\[0]\.attempts must be/],
  [{ register: { logger() {} } }, /register\.logger must be left out.*steady\.on/],
  [{ register: { auth: { refresh() {} } } }, /register\.auth holds a function.*call register\({ auth }\)/s],
  [{ firstLoad: 1 }, /firstLoad must be true or false; got 1/],
  [{ worker: true }, /worker must be "core" or the path of a script.*got true \(boolean\)/],
  [{ worker: 'Core' }, /worker must be "core" or the path of a script.*got "Core"/],
])('the plugin refuses %j', (options, message) => {
  expect(() => steadyfetch(options as PluginOptions)).toThrow(message);
});

test.each([{ cache: true }, { routes: [{ match: '/a', cache: true }] }])(
  'the core worker is refused for %j',
  (register) => {
    expect(() => steadyfetch({ worker: 'core', register })).toThrow(
      expect.objectContaining({
        code: 'missing-plugin',
        fix: expect.stringMatching(/Set worker to a file.*import { cache }/),
      }),
    );
  },
);

test('options come out of their source as they went in, and it holds no markup', () => {
  const options = {
    user: '</script>\u2028"\\',
    scope: undefined,
    routes: [{ match: /<\/a>(?<b>\d)/giu }],
    race: false,
  };
  const source = sourceOf({ ...options, worker: new URL('https://app.test/sw.js') });
  expect(new Function(`return ${source}`)()).toEqual({ ...options, worker: 'https://app.test/sw.js' });
  expect(source).not.toContain('<');
});
