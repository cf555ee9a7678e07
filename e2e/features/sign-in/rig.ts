// A site with a sign-in that expires, and the manual's examples for it.
import { readFileSync } from 'node:fs';
import type { RegisterOptions } from '../../../src/index.js';
import { json, type Hit, type Server, type Step } from '../../rig/server.js';
import type { Tab } from '../../rig/tab.js';

export interface BearerSite {
  hold?: Promise<unknown>;
  /** Plays the step for the latest token, and answers 401 to any other. */
  guard(step: Step | number | string): (hit: Hit) => Step | number | string;
}

const manual = readFileSync(new URL('../../../docs/sign-in.md', import.meta.url), 'utf8');

/** Runs the example under this heading in the page, with more options beside its own. */
export function runExample(tab: Tab, heading: string, more?: RegisterOptions): Promise<unknown> {
  const code = new RegExp(`^## ${heading}\n+\`\`\`ts\n([^]*?)^\`\`\``, 'm').exec(manual)?.[1];
  if (!code) throw new Error(`docs/sign-in.md has no example under "${heading}".`);
  return tab.run(
    (source, others) =>
      new Function('register', `return (async () => {${source}})()`)((options: RegisterOptions) =>
        app.register({ ...options, ...others }),
      ),
    code,
    more,
  );
}

export const withBearer = (tab: Tab, more?: RegisterOptions): Promise<unknown> =>
  runExample(tab, 'Renew a bearer token', more);

export const bearing = (token: string, init?: RequestInit): RequestInit => ({
  ...init,
  headers: { ...init?.headers, authorization: `Bearer ${token}` },
});
export const tokensAt = (server: Server, path: string | RegExp): (string | undefined)[] =>
  server.hits(path).map(({ headers }) => headers.authorization?.slice(7));

/** Every unscripted path wants the latest token. The first, `t0`, has expired. A refresh waits for `site.hold`. */
export function bearerSite(server: Server): BearerSite {
  let issued = 0;
  const site: BearerSite = {
    guard:
      (step) =>
      ({ headers }) =>
        issued && headers.authorization === `Bearer t${issued}` ? step : 401,
  };
  server.on('/auth/refresh', async () => (await site.hold, json({ token: `t${++issued}` })));
  server.on('*', site.guard('ok'));
  return site;
}

export const refreshesAt = (server: Server): number => server.hits('/auth/refresh').length;
