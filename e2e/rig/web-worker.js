/** Starts a Web Worker in the page. Gives its first message, or 'failed'. */
export const startWebWorker = (tab, url, type) =>
  tab.run(
    (script, options) =>
      new Promise((done) =>
        Object.assign(new Worker(script, options), {
          onmessage: ({ data }) => done(data),
          onerror: () => done('failed'),
        }),
      ),
    url,
    { type },
  );
