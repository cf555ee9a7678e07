// Files under the page's Content Security Policy.
import { expect, test } from '../rig/index.js';
import { BRIEFLY, ELEMENTS, load, NONCE, openSite, registerUnderPolicy } from './rig/page-policies.js';

const LISTED = "script-src 'self' 'unsafe-eval'";

test.for([
  ['a nonce', 'js', () => NONCE],
  ['a nonce in default-src', 'js', () => "img-src 'self'"],
  ['script-src-elem', 'js', (cdn) => `${LISTED}; script-src-elem 'self' 'unsafe-inline' ${cdn}`],
  ['a nonce', 'css', () => "style-src 'nonce-abc'"],
  ['style-src-elem', 'css', (cdn) => `style-src 'self'; style-src-elem 'self' ${cdn}`],
])(
  'where %s allows it, a %s file that redirects to a CDN loads',
  async ([, kind, directives], { browser, other, server }) => {
    const tab = await openSite({ browser, other, server }, directives(other.origin));
    await registerUnderPolicy(tab);
    expect(await load(tab, ...ELEMENTS[kind]())).toBe('load');
    expect([server.hits(`/moved.${kind}`).length, other.hits(`/file.${kind}`).length]).toEqual([1, 1]);
  },
);

test("files that redirect load though the worker's policy is stricter than the page's", async ({
  browser,
  other,
  server,
}) => {
  const tab = await openSite({ browser, other, server }, 'img-src *', "default-src 'self'");
  await registerUnderPolicy(tab, BRIEFLY);
  for (const element of Object.values(ELEMENTS)) expect(await load(tab, ...element())).toBe('load');
});
