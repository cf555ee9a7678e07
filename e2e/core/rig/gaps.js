// What the core's gaps tests share with those of features.

/** Longer than a test may take, so that what waits when it should not fails the test. */
export const ENDLESS = { waitForNetwork: 600_000 };
export const bodiesAt = (server, path) => server.hits(path).map(({ body }) => body);
