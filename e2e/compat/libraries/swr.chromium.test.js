// @module-tag slow
import { bundle, expect, json, testOf } from './rig.js';

const test = testOf(
  await bundle(`
    export { createElement } from 'react';
    export { createRoot } from 'react-dom/client';
    export { default as useSWR } from 'swr';`),
);

/** Renders `/user` from a server that plays these steps, until there is data or SWR has used its retries. */
const show =
  (steps, { retries }) =>
  async ({ server, tab, hits }) => {
    server.on('/user', ...steps);
    await tab.run(async (retries) => {
      const { createElement, createRoot, useSWR } = await import('/client.js');
      async function fetcher(url) {
        const response = await fetch(url);
        if (!response.ok) throw new Error(response.status);
        return response.json();
      }
      let errors = 0;
      await new Promise((done) => {
        const options = {
          errorRetryCount: retries,
          errorRetryInterval: 10,
          revalidateOnFocus: false,
          onSuccess: done,
          onError: () => ++errors > retries && done(),
        };
        function User() {
          const { data, error } = useSWR('/user', fetcher, options);
          return data?.name ?? error?.message;
        }
        createRoot(document.body).render(createElement(User));
      });
    }, retries);
    const text = () => tab.run(() => document.body.innerText);
    await expect.poll(text).not.toBe('');
    return { text: await text(), sends: hits().length };
  };

const ADA = json({ name: 'Ada' });

test('SWR renders its data', async ({ unharmed }) => {
  expect(await unharmed(show([ADA], { retries: 3 }))).toEqual({ text: 'Ada', sends: 1 });
});

test('SWR with no retries of its own survives a 503', async ({ compare }) => {
  expect(await compare(show([503, ADA], { retries: 0 }))).toEqual({
    without: { text: '503', sends: 1 },
    with: { text: 'Ada', sends: 2 },
  });
});

test('a lasting 500 costs our four sends, and then one for each retry by SWR', async ({ compare }) => {
  expect(await compare(show([500], { retries: 3 }))).toEqual({
    without: { text: '500', sends: 1 + 3 },
    with: { text: '500', sends: 4 + 3 },
  });
});
