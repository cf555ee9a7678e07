// Whatever the text, a parser throws nothing but a SteadyError, and takes no more than linear time.
import fc from 'fast-check';
import type { Entry } from 'protocol/cache-entry.js';
import { describe, expect, test } from 'vitest';
import type { Call } from './core/call.js';
import { check, checkOptions, matchRule, registerRules } from './core/config/check.js';
import { urlTest } from './core/config/match.js';
import { SteadyError } from './core/error.js';
import { isJson } from './core/http/body.js';
import { mayBeFromBrowserCache } from './core/http/browser-cache.js';
import { endpointOf } from './core/http/endpoint.js';
import { fromCache } from './core/http/from-cache.js';
import { kindOfPost, reportsErrors } from './core/http/graphql.js';
import { beginsDocument } from './core/http/html.js';
import { watchForLines } from './core/http/json-lines.js';
import { isPoll } from './core/http/polls.js';
import { httpDate, retryAfter } from './core/http/time.js';
import { directivesOf, headersToStore, httpUse, initialAge, mayStore } from './features/cache/http-rules.js';
import { withoutParameters } from './features/cache/query.js';
import { mayConnect } from './protocol/csp.js';
import { TAG_MARK, tagOf, withTag } from './protocol/tag.js';
import { SETUP_PARAMETER, setupFrom, withSetup } from './protocol/worker-url.js';
import { createFetch } from './standalone/create-fetch.js';
import { type Repetition, repetitionOf, spelledOut, textOf, withinTimeLimit } from './testing/hostile-text.js';

const SEED = 17;
const HOME = 'https://app.test';
const NOW = Date.UTC(2031, 2, 5);
const request = new Request(HOME);

const encode = (text: string) => new TextEncoder().encode(text);
const answer = (headers: Record<string, string>, status = 200) => new Response(null, { status, headers });

function orRefused(work: () => unknown) {
  try {
    work();
  } catch (error) {
    if (!(error instanceof SteadyError)) throw error;
  }
}

function expectWait(headers: Record<string, string>) {
  expect(retryAfter(answer(headers, 429), NOW) ?? 0).toBeGreaterThanOrEqual(0);
}

const JSON_WORDS = wordsIn('{ } [ ] " \\ : , null 1 % %22 %7B');

const PARSERS: Record<string, Parser> = {
  'a route pattern': {
    words: wordsIn('/ / https:// * ** { } , : :id [ ] ( | . a % é @'),
    worstCases: [
      ['https://', '*', '@'],
      ['https://[', ':', ']/'],
      ['/', '(', ''],
      ['/', '{', ''],
      ['/:', 'a', '*a'],
    ],
    parse: (glob) => orRefused(() => check(glob, 'match', matchRule) && urlTest(glob, HOME)(new URL(`${HOME}/a/a.a`))),
  },
  'a URL under a pattern': {
    words: wordsIn('/ a . .js % %2F é v 1 ? & message= id= EIO= /123/'),
    worstCases: [
      ['', 'a/', ''],
      ['', '.a', '!'],
      ['?', '&message=', ''],
      ['?', 'a', ''],
    ],
    parse(text) {
      const url = new URL(`${HOME}/${text}`);
      urlTest('/**/*a*.{js,a}', HOME)(url);
      withoutParameters(url.href, ['a*a*v', 'id']);
      isPoll({ url: url.href, request } as Call);
      expect(endpointOf('GET', url).length).toBeLessThan(250);
    },
  },
  "an option's name and value": {
    words: wordsIn('https:// http:// localhost . a : 1 / @ __proto__'),
    worstCases: [['http://', 'a.', 'b']],
    parse(text) {
      for (const options of [{ [text]: 1 }, { mirrors: [text] }, { routes: [{ match: '*', methods: [text] }] }])
        orRefused(() => checkOptions(options, registerRules));
    },
  },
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
      const response = answer({ 'cache-control': text, age: text });
      const { headers } = response;
      mayStore(response);
      mayBeFromBrowserCache({ request } as Call, response);
      const entry = {
        headers: headersToStore(headers, true),
        initialAge: initialAge(headers, NOW, NOW),
        receivedAt: NOW,
      };
      expect(entry.initialAge).toBeGreaterThanOrEqual(0);
      httpUse(entry as Entry, new Request(HOME, { headers }), NOW);
    },
  },
  'a date': {
    words: [...wordsIn('Wed Wednesday, 05 - Mar 2031 07:08:09 GMT T Z 2031- . 9'), 'Wed, 05 Mar 2031 07:08:09 GMT'],
    worstCases: [
      ['2031-', 'T', ''],
      ['2031-', '(', 'T'],
      ['', '9', 'x'],
    ],
    parse(text) {
      expect(httpDate(text)).not.toBeNaN();
      expectWait({ 'retry-after': text, date: text });
    },
  },
  'a rate-limit header': {
    words: wordsIn('r=0 t=5 r= t= remaining= reset= ; , . 0 9 "a"'),
    worstCases: [
      ['', 't=1,', ''],
      ['', 'r=0;t=1,', ''],
      ['reset=', '9', ''],
    ],
    parse(text) {
      for (const name of ['ratelimit', 'x-ratelimit-reset', 'retry-after-ms']) expectWait({ [name]: text });
    },
  },
  GraphQL: {
    words: [...wordsIn('query mutation { } ( ) [ ] " """ \\ # @ a , : "errors" {"query": null'), '\n'],
    worstCases: [
      ['"', '\\"', ''],
      ['"""', '\\"""', ''],
      ['', '"\n', ''],
      ['', '{}', ''],
      ['', '[', '"errors"'],
    ],
    parse(text) {
      const head = (type: string) => ({
        url: new URL(`${HOME}/graphql`),
        headers: new Headers({ 'content-type': type }),
      });
      kindOfPost(head('application/json'), JSON.stringify({ query: text }), true);
      kindOfPost(head('application/x-www-form-urlencoded'), text, true);
      reportsErrors('application/json', text);
    },
  },
  'Content-Security-Policy': {
    words: wordsIn("connect-src default-src 'self' * *. https: https:// app.test : 443 / ; , A"),
    worstCases: [
      ['connect-src ', 'a', '::'],
      ['connect-src a:', '1', 'x'],
      ['connect-src', ' ', 'a'],
      ['connect-src', ' a', ''],
    ],
    parse: (text) => mayConnect(text, new URL(`${HOME}/a`), HOME),
  },
  "the worker's query": {
    words: [...JSON_WORDS, '{"match":', '{"source":', '"flags":', '"("', '&', '#'],
    worstCases: [
      ['', '[', ''],
      ['{"match":{"source":"', '(', '"}}'],
    ],
    parse(text) {
      expect(setupFrom(`${HOME}/sw.js?${SETUP_PARAMETER}=${text}`)).toBeTypeOf('object');
      const url = withSetup(new URL(`${HOME}/sw.js`), { routes: [{ match: text, bypass: true }] });
      expect(url.search.length).toBeLessThanOrEqual(2048);
      expect([[], [{ match: text, bypass: true }]]).toContainEqual(setupFrom(url.href).routes);
    },
  },
  'the fragment tag': {
    words: [...JSON_WORDS, TAG_MARK, '#', '\ud800'],
    worstCases: [
      ['', ' ', 'a'],
      ['', '[', ''],
    ],
    parse(text) {
      expect(tagOf(HOME + TAG_MARK + text)).toBeTypeOf('object');
      expect(tagOf(withTag(`${HOME}/${text}`, { id: text })).id === text).toBe(true);
    },
  },
  'JSON lines': {
    words: [...JSON_WORDS, '\n', '\r\n'],
    worstCases: [
      ['', '\n', '1\n'],
      ['\n', '[', '\n'],
    ],
    parse(text) {
      const [watch, bytes] = [watchForLines(), encode(text)];
      let verdicts = 0;
      for (let at = 0; at < bytes.length; at += 5) verdicts += Number(watch(bytes.subarray(at, at + 5)));
      expect(verdicts).toBeLessThanOrEqual(1);
    },
  },
  'the start of an HTML document': {
    words: wordsIn('<!-- --> <?xml > < html <!doctype -'),
    worstCases: [
      ['', '<!--', ''],
      ['', '<?xml', ''],
    ],
    parse: (text) => beginsDocument(encode(text)),
  },
  'Content-Type and Cache-Status': {
    words: [...wordsIn('application / + json ; , hit'), 'steadyfetch; '],
    worstCases: [
      ['/json', ' ', 'x'],
      ['', '/json ', 'x'],
      ['', 'steadyfetch; ', ','],
      [',', ' ', 'x'],
    ],
    parse: (text) => [isJson(text), fromCache(answer({ 'cache-status': text }))],
  },
};

describe.for(Object.entries(PARSERS))('%s', ([, { words, worstCases, parse }]) => {
  test('may be any text', () => {
    fc.assert(
      fc.property(textOf(words, 0, 12), (text) => void parse(text)),
      { seed: SEED, numRuns: 500 },
    );
  });

  test('is read in linear time', () => {
    const property = fc.property(repetitionOf(words), (shape) => withinTimeLimit(() => parse(spelledOut(shape))));
    const examples = worstCases.map((shape): [Repetition] => [shape]);
    fc.assert(property, { seed: SEED, examples, numRuns: examples.length + 4, endOnFailure: true });
  });
});

test('an option may have any value', () => {
  const values = fc.oneof(
    fc.anything({ withNullPrototype: true, withBigInt: true, withMap: true, withTypedArray: true, maxDepth: 2 }),
    fc.constantFrom<unknown>(Symbol(), [Symbol()], { toString: 1 }),
  );
  const property = fc.property(fc.constantFrom(...Object.keys(registerRules)), values, (name, value) =>
    orRefused(() => checkOptions({ [name]: value }, registerRules)),
  );
  fc.assert(property, { seed: SEED, numRuns: 2000 });
});

test('Cache-Control gives back the directives that it was made of', () => {
  const directives = fc.dictionary(fc.stringMatching(/^[a-z-]{1,9}$/), fc.stringMatching(/^[a-z0-9 ,=]*$/));
  const property = fc.property(directives, (given) => {
    const fields = Object.entries(given).map(([name, value]) => `${name.toUpperCase()}="${value}"`);
    expect([...directivesOf(new Headers({ 'cache-control': fields.join(', ') }))]).toEqual(Object.entries(given));
  });
  fc.assert(property, { seed: SEED });
});

describe('through createFetch', () => {
  /** Cuts "abcd" after two bytes, and labels the rest with this Content-Range. */
  function resumeWith(range: string) {
    async function fetch(input: RequestInfo | URL, init?: RequestInit) {
      const headers = { etag: '"1"', 'content-type': 'text/event-stream' };
      if (new Request(input, init).headers.has('range'))
        return new Response('cd', { status: 206, headers: { ...headers, 'content-range': range } });
      const chunks = [encode('ab')];
      const body = new ReadableStream({
        pull: (source) => (chunks.length ? source.enqueue(chunks.pop()) : source.error(new TypeError('cut'))),
      });
      return new Response(body, { headers: { ...headers, 'content-length': '4' } });
    }
    return createFetch({ fetch, resume: true, race: false })(HOME)
      .then((response) => response.text())
      .catch((error) => (error instanceof SteadyError ? error.code : error));
  }

  test('only the Content-Range of the missing bytes continues a download', async () => {
    const numbers = fc.constantFrom('2', '3', '4', '*', '', '-1', '1e0');
    const ranges = fc.oneof(
      textOf(wordsIn('bytes 2 3 4 - / *'), 1, 8).map((text) => `bytes${text}`),
      fc.tuple(numbers, numbers, numbers).map(([start, end, size]) => `bytes ${start}-${end}/${size}`),
    );
    const long: Repetition[] = [
      ['bytes ', '1', ''],
      ['bytes 2-', '9', '/4'],
      ['bytes 2-3/', '9', 'x'],
    ];
    const examples = ['bytes 2-3/4', 'bytes 2-3/*', ...long.map(spelledOut)].map((range): [string] => [range]);
    const property = fc.asyncProperty(ranges, async (range) => {
      expect(await resumeWith(range)).toBe(['bytes 2-3/4', 'bytes 2-3/*'].includes(range) ? 'abcd' : 'network');
    });
    await fc.assert(property, { seed: SEED, examples, numRuns: 200 });
  });

  test('a header that Vary names is compared in linear time, whatever the space around its commas', async () => {
    const fetch = async () => new Response('ok', { headers: { vary: 'x-list' } });
    const api = createFetch({ fetch, cache: 'cache-first' });
    const list = spelledOut(['a', ' ', 'b']);
    await (await api(HOME, { headers: { 'x-list': `${list} , c` } })).text();
    await api.cache.stats();
    expect(fromCache(await api(HOME, { headers: { 'x-list': `${list},c` } }))).toBe(true);
  });
});
