// @module-tag slow
import { initTRPC } from '@trpc/server';
import { createHTTPHandler } from '@trpc/server/adapters/standalone';
import { SILENCE } from './realtime.js';
import { bundle, expect, gate, sleep, testOf } from './rig.js';

const test = testOf(await bundle(`export * from '@trpc/client'`));
const LINKS = ['httpBatchLink', 'httpBatchStreamLink'];

/** Leaves the client in `window.trpc`. */
async function start({ backend, tab }, link) {
  const ran = [];
  const slowMayEnd = gate();
  const { router, procedure } = initTRPC.create();
  const answer = (name, until) => async () => {
    ran.push(name);
    await until;
    return name;
  };
  const procedures = {
    user: procedure.query(answer('user')),
    posts: procedure.query(answer('posts')),
    slow: procedure.query(answer('slow', slowMayEnd)),
    save: procedure.mutation(answer('save')),
  };
  backend.on('request', createHTTPHandler({ router: router(procedures), basePath: '/trpc/' }));
  await tab.run(async (link) => {
    const client = await import('/client.js');
    window.trpc = client.createTRPCClient({ links: [client[link]({ url: '/trpc' })] });
  }, link);
  return { ran, slowMayEnd };
}

const readTwo = (tab) =>
  tab.run(() => Promise.all([window.trpc.user.query(), window.trpc.posts.query()]).catch(() => 'failed'));
const save = (tab) => tab.run(() => window.trpc.save.mutate({ title: 'New' }).catch(() => 'failed'));

test.for(LINKS)("tRPC's %s runs each procedure once", async (link, { unharmed }) => {
  const seen = await unharmed(async (site) => {
    const { ran } = await start(site, link);
    return { read: await readTwo(site.tab), saved: await save(site.tab), ran: ran.sort() };
  });
  expect(seen).toEqual({ read: ['user', 'posts'], saved: 'save', ran: ['posts', 'save', 'user'] });
});

test.for(LINKS)("tRPC's %s has its queries survive a 503, and no mutation repeated", async (link, { compare }) => {
  const seen = await compare(async (site) => {
    await start(site, link);
    site.refuseNext();
    const read = await readTwo(site.tab);
    site.refuseNext();
    return { read, saved: await save(site.tab) };
  });
  expect(seen).toEqual({
    without: { read: 'failed', saved: 'failed' },
    with: { read: ['user', 'posts'], saved: 'failed' },
  });
});

test('a streamed tRPC batch gives its first result before the slow one has ended, and runs once', async ({
  unharmed,
}) => {
  const seen = await unharmed(async (site) => {
    const { ran, slowMayEnd } = await start(site, 'httpBatchStreamLink');
    const results = () => site.tab.run(() => window.results);
    await site.tab.run(() => {
      window.results = [];
      for (const name of ['slow', 'user']) window.trpc[name].query().then((result) => window.results.push(result));
    });
    await expect.poll(results).toEqual(['user']);
    await sleep(SILENCE);
    slowMayEnd.open();
    await expect.poll(results).toEqual(['user', 'slow']);
    return ran.sort();
  });
  expect(seen).toEqual(['slow', 'user']);
});
