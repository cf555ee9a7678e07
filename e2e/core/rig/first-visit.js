// What the core's first-visit tests share with those of features.

export const BUSY = { status: 503, body: 'status 503' };
export const countsOf = (server, ...paths) => paths.map((path) => server.hits(path).length);
