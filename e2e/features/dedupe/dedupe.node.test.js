import { createFetch } from 'steadyfetch/fetch';
import { expect, runAlone, test, text } from '../../rig/node.js';

test('a collection loses neither a body nor an abort, and a shared signal draws no warning', async ({ server }) => {
  server.on('/small', 'whole');
  server.on('/stream', { raw: (response) => response.write('start') });
  const source = `
      import { setTimeout as sleep } from 'node:timers/promises';
      const fetch = createFetch({ baseUrl: '${server.origin}', dedupe: true, timeout: 30_000 });
      const controller = new AbortController();
      const { signal } = controller;
      const small = await Promise.all(Array.from({ length: 30 }, () => fetch('/small', { signal })));
      const reader = (await fetch('/stream', { signal })).body.getReader();
      await reader.read();
      for (let round = 0; round < 3; round++) await sleep(20, gc());
      console.log([...new Set(await Promise.all(small.map((response) => response.text())))].join());
      controller.abort();
      await reader.read().catch(({ name }) => console.log(name));`;
  expect(await runAlone(source, ['--expose-gc'])).toBe('whole\nAbortError');
});

const at = (server, config) => createFetch({ baseUrl: server.origin, ...config });

test.for([
  [['ada', 'bob'], 2],
  [[undefined, undefined, undefined], 3],
  [['ada', 'ada'], 1],
])('under dedupe, the callers %j get cookies of their own', async ([names, cookies], { server }) => {
  let sessions = 0;
  server.on('/a', () => ({ headers: { 'set-cookie': `session=${++sessions}` } }));
  const api = at(server, { dedupe: true });
  const responses = await Promise.all(
    names.map((name) => api.extend({ headers: name && { authorization: name } })('/a')),
  );
  expect(new Set(responses.map(({ headers }) => headers.get('set-cookie'))).size).toBe(cookies);
  expect(await Promise.all(responses.map(text))).toEqual(names.map(() => 'ok'));
});
