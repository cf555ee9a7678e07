import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromCache } from '../../core/http/from-cache.js';
import type { Entry } from '../../protocol/cache-entry.js';
import { createFetch } from '../../standalone/create-fetch.js';
import { HOME } from '../../testing/client.js';
import { spelledOut } from '../../testing/hostile-text.js';
import { SEED, testParsers, wordsIn } from '../../testing/parsers.js';
import { directivesOf, headersToStore, httpUse, initialAge, mayStore } from './http-rules.js';
import { withoutParameters } from './query.js';

const NOW = Date.UTC(2031, 2, 5);

testParsers({
  'Cache-Control': {
    words: wordsIn('max-age no-cache max-stale stale-if-error = =" " \\ , 0 9 -'),
    worstCases: [
      ['a="', '\\"', ''],
      ['', 'a=",', ''],
      ['a="', ',a=\\"', ''],
      ['no-cache="', 'a,', '"'],
      ['max-age=', '0', 'x'],
      ['max-age=', '9', ''],
    ],
    parse(text) {
      const response = new Response(null, { headers: { 'cache-control': text, age: text } });
      const { headers } = response;
      mayStore(response);
      const entry = {
        headers: headersToStore(headers, true),
        initialAge: initialAge(headers, NOW, NOW),
        receivedAt: NOW,
      };
      expect(entry.initialAge).toBeGreaterThanOrEqual(0);
      httpUse(entry as Entry, new Request(HOME, { headers }), NOW);
    },
  },
  'a query': {
    words: wordsIn('/ a . .js % %2F é v 1 ? & message= id= EIO= /123/'),
    worstCases: [
      ['', 'a/', ''],
      ['', '.a', '!'],
      ['?', '&message=', ''],
      ['?', 'a', ''],
    ],
    parse: (text) => withoutParameters(new URL(`${HOME}/${text}`).href, ['a*a*v', 'id']),
  },
});

test('Cache-Control gives back the directives that it was made of', () => {
  const directives = fc.dictionary(fc.stringMatching(/^[a-z-]{1,9}$/), fc.stringMatching(/^[a-z0-9 ,=]*$/));
  const property = fc.property(directives, (given) => {
    const fields = Object.entries(given).map(([name, value]) => `${name.toUpperCase()}="${value}"`);
    expect([...directivesOf(new Headers({ 'cache-control': fields.join(', ') }))]).toEqual(Object.entries(given));
  });
  fc.assert(property, { seed: SEED });
});

test('a header that Vary names is compared in linear time, whatever the space around its commas', async () => {
  const fetch = async () => new Response('ok', { headers: { vary: 'x-list' } });
  const api = createFetch({ fetch, cache: 'cache-first' });
  const list = spelledOut(['a', ' ', 'b']);
  await (await api(HOME, { headers: { 'x-list': `${list} , c` } })).text();
  await api.cache.stats();
  expect(fromCache(await api(HOME, { headers: { 'x-list': `${list},c` } }))).toBe(true);
});
