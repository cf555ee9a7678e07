// Whatever the text, a parser throws nothing but a SteadyError, and takes no more than linear time.
import fc from 'fast-check';
import { expect, test } from 'vitest';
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
import { mayConnect } from './protocol/csp.js';
import { TAG_MARK, tagOf, withTag } from './protocol/tag.js';
import { SETUP_PARAMETER, setupFrom, withSetup } from './protocol/worker-url.js';
import { type Parser, SEED, testParsers, wordsIn } from './testing/parsers.js';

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
    words: wordsIn('max-age no-cache stale-while-revalidate = =" " , 0 9'),
    worstCases: [
      ['max-age=', '0', 'x'],
      ['max-age=', '9', ''],
    ],
    parse: (text) => mayBeFromBrowserCache({ request } as Call, answer({ 'cache-control': text })),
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

testParsers(PARSERS);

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
