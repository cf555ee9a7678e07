// An app's own plugins, in a worker with no feature.
import { enterGap, probesAt } from '../rig/gap.js';
import {
  arrived,
  expect,
  gate,
  HANG,
  IMAGE,
  json,
  NETWORK_ERROR,
  ok,
  script,
  statsOf,
  test,
  write,
} from '../rig/index.js';
import { requestMatrix, serveMatrix } from '../rig/matrix.js';
import { coreWorker, recipeWorker, registerWorker, replaceWorker } from '../rig/own-worker.js';

const headerAt = (server, path, name) => server.hits(path).map(({ headers }) => headers[name]);
const expectIdle = (tab) => expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 0, queued: 0 });

const listen = (tab) =>
  tab.run(async () => {
    window.events = [];
    window.warnings = [];
    steady.on('*', (event) => window.events.push(event));
    console.warn = (...parts) => window.warnings.push(parts.join(' '));
    await steady.stats();
  });
const eventsOf = (tab, type) => tab.run((wanted) => window.events.filter((event) => event.type === wanted), type);

/** Each hook tells the server its context. */
const telling = () => {
  const tell =
    (name) =>
    (request, next, { id, user, destination, attempt }) => {
      request.headers.set(name, JSON.stringify({ id, user, destination, attempt, run: ++self.runs }));
      return next(request);
    };
  self.runs = 0;
  return [{ name: 'telling', request: tell('x-request'), attempt: tell('x-attempt') }];
};
const toldAt = (server, path, hook) => headerAt(server, path, `x-${hook}`).map((told) => JSON.parse(told));

test('the first plugin is outermost, and all request hooks are outside all attempt hooks', async ({ server, tab }) => {
  const plugins = () => {
    const sign = (mark) => async (request, next) => {
      request.headers.append('x-way', mark);
      const response = await next(request);
      return new Response(`${await response.text()} ${mark}`, response);
    };
    return ['a', 'b'].map((name) => ({ name, request: sign(`${name}.request`), attempt: sign(`${name}.attempt`) }));
  };
  server.on('/item', 503, 'server');
  await registerWorker(server, tab, coreWorker(plugins));
  expect(await tab.fetch('/item')).toEqual(ok('server b.attempt a.attempt b.request a.request'));
  expect(headerAt(server, '/item', 'x-way')).toEqual(Array(2).fill('a.request, b.request, a.attempt, b.attempt'));
});

test('request runs once and attempt for each retry and copy, with the id, user and destination', async ({
  server,
  tab,
}) => {
  server.on('/item', 503, HANG, 'ok');
  server.on('/logo.svg', IMAGE);
  server.on('/app.js', script(''));
  await registerWorker(server, tab, coreWorker(telling), { user: 'ada', routes: [{ match: '/item', race: 300 }] });
  await listen(tab);
  expect(await tab.fetch('/item')).toEqual(ok());
  await expect.poll(() => eventsOf(tab, 'done')).toHaveLength(1);
  const [{ id }] = await eventsOf(tab, 'done');
  const context = { id, user: 'ada', destination: '' };
  expect(toldAt(server, '/item', 'request')).toEqual(Array(3).fill({ ...context, run: 1 }));
  expect(toldAt(server, '/item', 'attempt')).toEqual(
    [1, 2, 3].map((attempt) => ({ ...context, attempt, run: attempt + 1 })),
  );
  await expect.poll(() => server.hits('/item')[1].closed).toBe(true);

  await tab.run(() => steady.setUser(null));
  expect(await tab.run(() => app.element('img', { src: '/logo.svg' }))).toBe('load');
  expect(await tab.run(() => app.element('script', { src: '/app.js' }))).toBe('load');
  for (const hook of ['request', 'attempt'])
    expect(toldAt(server, /logo|app/, hook)).toMatchObject([
      { user: null, destination: 'image' },
      { user: null, destination: 'script' },
    ]);
  expect(headerAt(server, /logo|app/, 'sec-fetch-mode')).toEqual(['cors', 'cors']);
});

test('hooks run for what waited out a gap, but not for probes or what is left to the browser', async ({
  server,
  tab,
}) => {
  server.on('*', 'ok');
  await registerWorker(server, tab, coreWorker(telling), { routes: [{ match: '/left', bypass: true }] });
  expect(await tab.fetch('/left')).toEqual(ok());
  await enterGap(server, tab);
  const outcome = tab.fetch('/item');
  await expect.poll(() => statsOf(tab)).toMatchObject({ queued: 1 });
  await server.up();
  expect(await outcome).toEqual(ok());
  expect(toldAt(server, '/item', 'request')).toMatchObject([{ run: 1 }]);
  const untouched = [...server.hits('/left'), ...probesAt(server)];
  expect(untouched.length).toBeGreaterThan(1);
  expect(untouched.filter(({ headers }) => headers['x-request'] || headers['x-attempt'])).toEqual([]);
});

test('a hook reads and replaces a body or a URL, and the route is that of the URL asked for', async ({
  server,
  tab,
}) => {
  const plugins = () => [
    {
      name: 'rewriting',
      async request(request, next) {
        const { method, headers } = request;
        const body = JSON.stringify({ wrapped: await request.json() });
        return next(new Request(request.url.replace('/v1/', '/v2/'), { method, headers, body }));
      },
      async attempt(request, next) {
        request.headers.set('x-read', await request.clone().text());
        return next(request);
      },
    },
  ];
  server.on('/v2/orders', 503, 'saved');
  await registerWorker(server, tab, coreWorker(plugins), { routes: [{ match: '/v1/**', idempotencyKey: true }] });
  expect(await tab.fetch('/v1/orders', write('POST', '[1]'))).toEqual(ok('saved'));
  const sent = server.hits(/orders/).map(({ url, body, headers }) => [url, body, headers['x-read']]);
  expect(sent).toEqual(Array(2).fill(['/v2/orders', '{"wrapped":[1]}', '{"wrapped":[1]}']));
  const [key, again] = headerAt(server, /orders/, 'idempotency-key');
  expect([key, again]).toEqual([expect.any(String), key]);
});

test('a hook that answers by itself, drops an answer or throws leaks no slot or connection', async ({
  server,
  tab,
}) => {
  const plugins = () => {
    const ways = {
      answers: () => new Response('own'),
      drops: async (request, next) => (await next(request), new Response('own')),
      repeats: async (request, next) => (await next(request.clone()), next(request)),
      throws: async (request, next) => {
        await next(request);
        throw new Error('no');
      },
    };
    const hook = (name) => (request, next) => {
      const [, where, way] = new URL(request.url).pathname.split('/');
      return where === name ? ways[way](request, next) : next(request);
    };
    return [{ name: 'wasteful', request: hook('request'), attempt: hook('attempt') }];
  };
  const ENDLESS = {
    raw: (response) => response.writeHead(200, { 'content-type': 'text/csv' }).write('x'.repeat(4096)),
  };
  await registerWorker(server, tab, coreWorker(plugins), { concurrency: 1, race: false });
  for (const hook of ['request', 'attempt']) {
    server.on(`/${hook}/drops`, ENDLESS);
    server.on(`/${hook}/throws`, ENDLESS);
    server.on(`/${hook}/repeats`, 'first', 'second');
    expect(await tab.fetch(`/${hook}/answers`)).toEqual(ok('own'));
    expect(await tab.fetch(`/${hook}/drops`)).toEqual(ok('own'));
    expect(await tab.fetch(`/${hook}/repeats`)).toEqual(ok('second'));
    expect(await tab.fetch(`/${hook}/throws`)).toEqual(NETWORK_ERROR);
  }
  expect(server.hits(/answers/)).toEqual([]);
  await expect.poll(() => server.hits(/drops|throws/).map(({ closed }) => closed)).toEqual(Array(4).fill(true));
  await expectIdle(tab);
});

test('a stream that a hook pipes or clones arrives as it comes, and an abort closes it', async ({ server, tab }) => {
  const plugins = () => {
    const hook = (name) => async (request, next) => {
      const response = await next(request);
      if (request.url.endsWith(`/${name}/cloned`)) return response.clone();
      if (!request.url.endsWith(`/${name}/piped`)) return response;
      return new Response(response.body.pipeThrough(new TransformStream()), response);
    };
    return [{ name: 'passing', request: hook('request'), attempt: hook('attempt') }];
  };
  const headers = { 'content-type': 'application/x-ndjson', 'x-content-type-options': 'nosniff' };
  server.on('*', { raw: (response) => response.writeHead(200, headers).write('1\n') });
  await registerWorker(server, tab, coreWorker(plugins), { concurrency: 1, race: false });
  for (const path of ['/request/piped', '/request/cloned', '/attempt/piped', '/attempt/cloned']) {
    const got = await tab.run(async (url) => {
      const stopper = new AbortController();
      const response = await fetch(url, stopper);
      const { value } = await response.body.getReader().read();
      stopper.abort();
      return [response.url, new TextDecoder().decode(value)];
    }, path);
    expect(got).toEqual([server.origin + path, '1\n']);
    await expect.poll(() => server.hits(path).map(({ closed }) => closed), { message: path }).toEqual([true]);
  }
  await expectIdle(tab);
});

test('a hook that reads a response and returns its clone gives the page the whole body', async ({ server, tab }) => {
  const plugins = () => {
    const hook = async (request, next) => {
      const response = await next(request);
      const copy = response.clone();
      await response.arrayBuffer();
      return copy;
    };
    return [{ name: 'reading', request: hook, attempt: hook }];
  };
  server.on('/small', json([1]));
  server.on('/large', { type: 'text/csv', body: 'x'.repeat(2_000_000) });
  server.on('/chunked', { chunks: ['a', 'b', 'c'], every: 5 });
  server.on('/empty', 204);
  await registerWorker(server, tab, coreWorker(plugins));
  const lengths = await tab.run(() =>
    Promise.all(
      ['/small', '/large', '/chunked', '/empty'].map(async (url) => (await (await fetch(url)).text()).length),
    ),
  );
  expect(lengths).toEqual([3, 2_000_000, 3, 0]);
  await expectIdle(tab);
});

test('a faulty hook fails its request with the code plugin, and is named', async ({ server, tab }) => {
  const plugins = () => {
    const faults = {
      throws: () => null.missing,
      forgets: async (request, next) => void (await next(request)),
      uses: async (request, next) => {
        const response = await next(request);
        await response.text();
        return response;
      },
    };
    const hook = (name) => (request, next) => {
      const [, where, fault] = new URL(request.url).pathname.split('/');
      return where === name ? faults[fault](request, next) : next(request);
    };
    const pass = (request, next) => next(request);
    return [
      { name: 'innocent', request: pass, attempt: pass },
      { name: 'culprit', request: hook('request'), attempt: hook('attempt') },
    ];
  };
  server.on('*', 'ok');
  server.on('/reset', { reset: true });
  await registerWorker(server, tab, coreWorker(plugins));
  await listen(tab);
  const paths = ['request', 'attempt'].flatMap((hook) => ['throws', 'forgets', 'uses'].map((way) => `/${hook}/${way}`));
  for (const path of paths)
    expect(await tab.steadyFetch(path), path).toMatchObject({
      code: 'plugin',
      message: expect.stringMatching('culprit'),
    });
  expect(server.hits(/^\/(request|attempt)/).map(({ path }) => path)).toEqual(
    paths.filter((path) => !/throws/.test(path)),
  );
  expect(await tab.fetch('/request/throws')).toEqual(NETWORK_ERROR);
  await expect.poll(() => eventsOf(tab, 'failed')).toMatchObject(Array(7).fill({ code: 'plugin' }));
  await expect.poll(() => tab.run(() => window.warnings.join())).toMatch('culprit');
  expect(await tab.run(() => window.warnings.join())).not.toMatch('innocent');

  // An error that only passes through a hook keeps its own code, and is retried.
  expect(await tab.steadyFetch('/reset', {}, { attempts: 2 })).toMatchObject({ code: 'network' });
  expect(server.hits('/reset')).toHaveLength(2);
});

test('timeout, deadline and an abort end a hook that hangs, and abort its signal', async ({ server, tab }) => {
  const plugins = () => {
    const hook =
      (name) =>
      (request, next, { signal }) => {
        if (!request.url.includes(`/${name}/`)) return next(request);
        signal.addEventListener('abort', () => fetch(`${request.url}/aborted`));
        return fetch(`${request.url}/began`).then(() => new Promise(() => {}));
      };
    return [{ name: 'stuck', request: hook('request'), attempt: hook('attempt') }];
  };
  server.on('*', 'ok');
  await registerWorker(server, tab, coreWorker(plugins), { concurrency: 1, attempts: 1 });
  expect(await tab.steadyFetch('/attempt/timeout', {}, { timeout: 100 })).toMatchObject({ code: 'timeout' });
  expect(await tab.steadyFetch('/request/deadline', {}, { deadline: 100 })).toMatchObject({ code: 'deadline' });
  const outcome = tab.run(() => app.outcome(fetch('/attempt/abort', (window.stopper = new AbortController()))));
  await arrived(server, '/attempt/abort/began');
  await tab.run(() => window.stopper.abort());
  expect(await outcome).toMatchObject({ error: 'AbortError' });
  await arrived(server, /aborted$/, 3);
  await expectIdle(tab);
  expect(await tab.fetch('/after')).toEqual(ok());
});

test('what a hook sends again does not leave after a change of user', async ({ server, tab }) => {
  const plugins = () => {
    const hook = (name) => async (request, next) => {
      if (!request.url.endsWith(name)) return next(request);
      await next(request.clone());
      await fetch(`/hold/${name}`);
      return next(request);
    };
    return [{ name: 'slow', request: hook('request'), attempt: hook('attempt') }];
  };
  const hold = gate();
  server.on('*', ({ path }) => (path.startsWith('/hold') ? { until: hold } : 'ok'));
  await registerWorker(server, tab, coreWorker(plugins), { user: 'ada' });
  const outcomes = Promise.all(['/in/request', '/in/attempt'].map((path) => tab.steadyFetch(path, write('POST'))));
  await arrived(server, /^\/hold/, 2);
  await tab.run(() => steady.setUser('bob'));
  hold.open();
  expect(await outcomes).toMatchObject(Array(2).fill({ code: 'user-changed' }));
  expect(server.hits(/^\/in/)).toHaveLength(2);
});

test("the page's one-time proof is sent once, unless attempt replaces it", async ({ server, tab }) => {
  const plugins = () => [
    {
      name: 'proving',
      attempt(request, next, { attempt }) {
        request.headers.set(request.url.endsWith('/replaced') ? 'dpop' : 'x-other', `proof ${attempt}`);
        return next(request);
      },
    },
  ];
  server.on('/kept', 503, 'ok');
  server.on('/replaced', 503, 'ok');
  await registerWorker(server, tab, coreWorker(plugins));
  expect(await tab.fetch('/kept', { headers: { dpop: 'page' } })).toMatchObject({ status: 503 });
  expect(await tab.fetch('/replaced', { headers: { dpop: 'page' } })).toEqual(ok());
  expect(headerAt(server, /kept|replaced/, 'dpop')).toEqual(['page', 'proof 1', 'proof 2']);
});

test('retryable in request repeats a read through the hooks, and no write', async ({ server, tab }) => {
  const plugins = () => [
    {
      name: 'choosy',
      async request(request, next, { retryable }) {
        request.headers.append('x-run', `${(self.runs = (self.runs ?? 0) + 1)}`);
        const response = await next(request);
        return (await response.clone().text()) === 'busy' ? retryable(response) : response;
      },
    },
  ];
  server.on('/read', 'busy', 'ok');
  server.on('/write', 'busy', 'ok');
  await registerWorker(server, tab, coreWorker(plugins));
  expect(await tab.fetch('/read')).toEqual(ok());
  expect(await tab.fetch('/write', write('PUT'))).toEqual(ok('busy'));
  expect(headerAt(server, /read|write/, 'x-run')).toEqual(['1', '2', '3']);
});

test("the manual's busy answer is retried where the request may be, and else given as it came", async ({
  server,
  tab,
}) => {
  const BUSY = json({ error: 'busy' });
  server.on('/api/items', BUSY, json([1]));
  server.on('*', BUSY);
  await registerWorker(server, tab, recipeWorker('Retry a "busy" that comes as a 200'), { attempts: 2 });
  expect(await tab.fetch('/api/items')).toEqual(ok('[1]'));
  expect(await tab.fetch('/api/always')).toEqual(ok(BUSY.body));
  expect(await tab.fetch('/api/orders', write('POST'))).toEqual(ok(BUSY.body));
  expect(['items', 'always', 'orders'].map((name) => server.hits(`/api/${name}`).length)).toEqual([2, 2, 1]);
});

/** Runs in the page. */
async function perform({ url, via, init, body }) {
  if (/script|img/.test(via)) return app.element(via, { src: url, referrerPolicy: init.referrerPolicy ?? '' });
  const bodies = { text: 'plain ü', json: '{"a":"ü"}', empty: '', params: new URLSearchParams('a=ü') };
  try {
    const response = await fetch(url, { ...init, body: body && (bodies[body] ?? new Uint8Array([0, 255])) });
    const { status, type, redirected } = response;
    return { status, type, redirected, url: response.url, body: await response.text() };
  } catch (error) {
    return error.name;
  }
}

test('hooks that copy a request, or add a header, change nothing else for the server or the page', async ({
  other,
  server,
  tab,
}) => {
  const plugins = () => {
    const hook = (request, next) => {
      if (request.url.includes('/copied/')) return next(new Request(request));
      // This header needs no preflight.
      request.headers.set('content-language', 'en');
      return next(request);
    };
    return [{ name: 'slight', request: hook, attempt: hook }];
  };
  const specs = requestMatrix(20_261_225, 40);
  serveMatrix(specs, server, other);
  await tab.run(() => void (document.cookie = 'session=1'));

  async function observe(run) {
    const all = [];
    for (const [index, spec] of specs.entries()) {
      const path = `/${run}/${index}/`;
      const got = await tab.run(perform, { ...spec, url: (spec.abroad ? other : server).origin + path + spec.suffix });
      const sent = [server, other]
        .flatMap((site) => site.hits(new RegExp(`^${path}`)))
        .map(({ method, url, headers, bytes }) => ({
          method,
          url,
          headers: { ...headers, 'content-language': undefined },
          body: bytes?.toString('latin1'),
        }));
      all.push(JSON.parse(JSON.stringify({ spec, got, sent }).replaceAll(`/${run}/`, '/run/')));
    }
    return all;
  }

  const none = () => [];
  await registerWorker(server, tab, coreWorker(none), { attempts: 1 });
  const plain = await observe('plain');
  await replaceWorker(server, tab, coreWorker(plugins));
  expect(await observe('copied')).toEqual(plain);

  const keepsMode = ({ spec }) => spec.init.mode !== 'no-cors' && !/script|img/.test(spec.via);
  expect((await observe('marked')).filter(keepsMode)).toEqual(plain.filter(keepsMode));
  expect(headerAt(server, /^\/marked/, 'content-language').filter(Boolean).length).toBeGreaterThan(15);
});
