// A site with a sign-in that expires, and the manual's examples for it.
import { readFileSync } from 'node:fs';
import { json } from './server.js';

const manual = readFileSync(new URL('../../docs/sign-in.md', import.meta.url), 'utf8');

/** Runs the example under this heading in the page, with more options beside its own. */
export function runExample(tab, heading, more) {
  const [, code] = new RegExp(`^## ${heading}\n+\`\`\`ts\n([^]*?)^\`\`\``, 'm').exec(manual);
  return tab.run(
    (source, others) =>
      new Function('register', `return (async () => {${source}})()`)((options) =>
        app.register({ ...options, ...others }),
      ),
    code,
    more,
  );
}

export const withBearer = (tab, more) => runExample(tab, 'Renew a bearer token', more);

export const bearing = (token, init) => ({ ...init, headers: { ...init?.headers, authorization: `Bearer ${token}` } });
export const tokensAt = (server, path) => server.hits(path).map(({ headers }) => headers.authorization?.slice(7));

/** Every unscripted path wants the latest token. The first, `t0`, has expired. A refresh waits for `site.hold`. */
export function bearerSite(server) {
  let issued = 0;
  const site = {
    guard:
      (step) =>
      ({ headers }) =>
        issued && headers.authorization === `Bearer t${issued}` ? step : 401,
  };
  server.on('/auth/refresh', async () => (await site.hold, json({ token: `t${++issued}` })));
  server.on('*', site.guard('ok'));
  return site;
}

export const refreshesAt = (server) => server.hits('/auth/refresh').length;
