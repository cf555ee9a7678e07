// What the core's create-fetch tests share with those of features.

export const create = (tab, config) =>
  tab.run(async (given) => {
    window.steadyfetch = await import('/fetch.js');
    window.steady = { fetch: steadyfetch.createFetch(given) };
  }, config);

export const echo = (name) => (hit) => hit.headers[name] ?? 'none';
