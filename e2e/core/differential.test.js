// @module-tag slow
// The same seeded requests with and without the worker. docs/limits.md lists each difference, and that list is exact.
import { readFileSync } from 'node:fs';
import { engine, expect, statsOf, test } from '../rig/index.js';
import { requestMatrix, serveMatrix } from '../rig/matrix.js';

const SEED = 20_261_221;
const COUNT = 400;

/** The first column of the rows of the docs' table that name this engine. */
function documentedDifferences() {
  const docs = readFileSync(new URL('../../docs/limits.md', import.meta.url), 'utf8');
  const table = docs.split('## What differs')[1].split('\n## ')[0];
  const rows = table.split('\n').map((line) => line.split('|'));
  return rows
    .filter(([, , engines = '']) => new RegExp(`all|${engine}`, 'i').test(engines))
    .flatMap(([, names]) => [...names.matchAll(/`([^`]+)`/g)].map(([, name]) => name));
}

/** Runs in the page. */
async function perform({ url, via, init, body, abortable }) {
  const bodies = {
    text: () => 'plain ü',
    json: () => '{"a":"ü"}',
    empty: () => '',
    params: () => new URLSearchParams('a=1&b=ü'),
    blob: () => new Blob(['typed'], { type: 'text/csv' }),
    bytes: () => new Uint8Array([0, 255, 1]),
    form: () => new FormData(),
  };
  init = { ...init, body: bodies[body]?.(), signal: abortable ? new AbortController().signal : undefined };
  const withoutDate = (headers) => headers.filter(([name]) => name !== 'date');
  performance.clearResourceTimings();

  if (via === 'script')
    return { event: await app.element('script', { src: url, referrerPolicy: init.referrerPolicy ?? '' }) };
  if (via === 'img')
    return { event: await app.element('img', { src: url, referrerPolicy: init.referrerPolicy ?? '' }) };
  if (via === 'xhr') {
    let xhr;
    const prepare = (request) => {
      (xhr = request).withCredentials = init.credentials === 'include';
      for (const header of Object.entries(init.headers)) xhr.setRequestHeader(...header);
    };
    const outcome = await app.xhr(url, { method: init.method, body: init.body, prepare });
    const headers = xhr.getAllResponseHeaders().split('\r\n').filter(Boolean);
    return {
      ...outcome,
      statusText: xhr.statusText,
      url: xhr.responseURL,
      headers: withoutDate(headers.map((line) => line.split(': '))),
    };
  }
  try {
    const response = await (via === 'request' ? fetch(new Request(url, init)) : fetch(url, init));
    const { status, statusText, type, redirected } = response;
    const headers = withoutDate([...response.headers]);
    return { status, statusText, type, redirected, url: response.url, headers, body: await response.text() };
  } catch (error) {
    return { error: error.name };
  }
}

/** Flattens what both ends saw into named facts. */
function factsOf(got, hits, run) {
  const facts = {
    'requests sent': hits.map(
      ({ method, url, headers }) => `${headers['access-control-request-method'] ? 'preflight' : method} ${url}`,
    ),
  };
  const { headers = [], ...rest } = got;
  for (const [name, value] of Object.entries(rest)) facts[`response.${name}`] = value;
  for (const [name, value] of headers) facts[`response ${name.toLowerCase()}`] = value;
  hits.forEach((hit) => {
    for (const [name, value] of Object.entries({ ...hit.headers, body: hit.bytes?.toString('latin1') })) {
      (facts[`request ${name}`] ??= []).push(value);
    }
  });
  // A form's boundary is random, and so is its length.
  if (`${facts['request content-type']}`.includes('boundary')) delete facts['request content-length'];
  const comparable = (value) =>
    JSON.stringify(value ?? null)
      .replaceAll(`/${run}/`, '/run/')
      .replace(/-+\w*(form)?boundary\w+/gi, 'boundary');
  return Object.fromEntries(Object.entries(facts).map(([name, value]) => [name, comparable(value)]));
}

/** A difference in the requests sent changes every request header's list too, so it is named once, by its kind. */
function differences(spec, before, after) {
  const differing = Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
  const exposes = (name) => spec.via === 'xhr' && spec.crosses && name.startsWith('response ') && !before[name];
  const names = differing.map((name) => (exposes(name) ? 'hidden headers in XHR' : name));
  if (!names.includes('requests sent')) return names;

  const [natively, throughWorker] = [before, after].map((facts) =>
    JSON.parse(facts['requests sent']).filter((line) => !line.startsWith('preflight')),
  );
  let kind = 'requests sent';
  if (`${natively}` === `${throughWorker}`) kind = 'preflights';
  else if (spec.refused && throughWorker.length > natively.length) kind = 'repeats of a refused request';
  else if (spec.twice && throughWorker.length === 2 * natively.length) kind = 'reuse of an answer';
  return [kind, ...names.filter((name) => !name.startsWith('request'))];
}

test('a healthy network looks the same with the worker', { timeout: 400_000 }, async ({ other, server, tab }) => {
  const specs = requestMatrix(SEED, COUNT);
  serveMatrix(specs, server, other);
  await tab.run(() => void (document.cookie = 'session=1'));

  async function observe(run) {
    const all = [];
    for (const [index, spec] of specs.entries()) {
      const path = `/${run}/${index}/`;
      const url = (spec.abroad ? other : server).origin + path + spec.suffix;
      let got = await tab.run(perform, { ...spec, url });
      // The second time shows whether the browser's cache is used in the same way.
      if (spec.twice) got = await tab.run(perform, { ...spec, url });
      const hits = [server, other].flatMap((site) => site.hits(new RegExp(`^${path}`)));
      all.push(factsOf(got, hits, run));
    }
    return all;
  }

  const natively = await observe('native');
  await tab.register({ retry: { backoff: 1, maxBackoff: 1 } });
  const throughWorker = await observe('worker');
  expect((await statsOf(tab)).requests).toBeGreaterThan(COUNT / 2);

  const found = {};
  specs.forEach((spec, index) => {
    const [before, after] = [natively[index], throughWorker[index]];
    const isUploadAbroad = spec.crosses && /form|bytes/.test(spec.body) && !/script|img/.test(spec.via);
    const names = differences(spec, before, after).map((name) =>
      isUploadAbroad && !name.includes('sec-') ? 'cross-origin uploads' : name,
    );
    for (const name of names) (found[name] ??= []).push({ before: before[name], after: after[name], spec });
  });
  const examples = Object.entries(found).map(([name, [first]]) => `${name}: ${JSON.stringify(first)}`);
  expect(Object.keys(found).sort(), examples.join('\n')).toEqual(documentedDifferences().sort());
});
