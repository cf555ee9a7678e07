import { expect, test } from 'vitest';
import { check } from '../config/check.js';
import { pluginsRule } from './check.js';
import { builtIn, featuresOf, namesOf } from './extensions.js';

const request = () => new Response();
const base = { name: 'base', start: () => ({}) };
const top = builtIn({ name: 'top', needs: [base], start: () => ({}) });

test.each<[unknown, string]>([
  [{ name: 'a', request }, 'plugins must be an array'],
  [[top], 'Call it'],
  [[null], 'plugins[0] must be an object'],
  [Array(1), 'plugins[0] must be an object'],
  [[Promise.resolve({ name: 'a', request })], 'plugins[0] must be an object'],
  [[{ request }], 'plugins[0].name must be a non-empty string'],
  [[{ name: 'a' }], '"a" (plugins[0]) has no hook'],
  [[{ name: 'a', attempt: true }], 'plugins[0].attempt must be a function; got true'],
  [[{ name: 'a', request, response: request }], 'unknown hook "response"'],
  [Array(2).fill({ name: 'a', request }), '(plugins[1]) has the name of an earlier one'],
])('%o is refused with its fix', (plugins, words) => {
  expect(() => check(plugins, 'plugins', pluginsRule)).toThrow(
    expect.objectContaining({
      code: 'invalid-option',
      message: expect.stringContaining(words),
      fix: expect.any(String),
    }),
  );
});

test('a plugin may keep state, or be an instance of a class', () => {
  class Signer {
    name = 'signer';
    sign = () => '';
    attempt = request;
  }
  expect(check([{ name: 'a', request, count: 0 }, new Signer(), top(), top()], 'plugins', pluginsRule)).toBe(true);
});

test('a feature brings what it needs, once, and takes no options', () => {
  expect(namesOf(featuresOf({}, [top(), top(), builtIn(base)()]))).toEqual(['base', 'top']);
  expect(() => (top as (options: object) => unknown)({})).toThrow('top() takes no options');
});
