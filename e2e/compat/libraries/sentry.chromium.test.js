// @module-tag slow
import { bundle, expect, json, testOf } from './rig.js';
import { callApi, inOrder, isTheApps, local, ORDERS, TRACED } from './tracing.js';

const test = testOf(
  await bundle(`export { browserTracingIntegration, captureMessage, init, spanToJSON } from '@sentry/browser'`),
  { volatile: /(?<=(sentry-trace|baggage): ).*/g },
);

const projectOf = ({ server }) => new URL(server.origin).port;
const envelopePath = (site) => `/api/${projectOf(site)}/envelope/`;

const setUpWith = (collector) => (site) => {
  collector.on(envelopePath(site), json({}));
  const dsn = `http://key@${new URL(collector.origin).host}/${projectOf(site)}`;
  return site.tab.run(async (dsn) => {
    const { browserTracingIntegration, init, spanToJSON } = await import('/client.js');
    const tracing = browserTracingIntegration({
      idleTimeout: 30_000,
      shouldCreateSpanForRequest: (url) => !url.endsWith('/health'),
    });
    const client = init({
      dsn,
      integrations: [tracing],
      tracesSampleRate: 1,
      tracePropagationTargets: [/\/api\/\w+$/],
    });
    window.spans = [];
    client.on('spanStart', (span) => window.spans.push(() => spanToJSON(span)));
  }, dsn);
};

/** The requests in the breadcrumbs of a message that reached the collector. */
async function breadcrumbs(collector, site) {
  await site.tab.run(async () => void (await import('/client.js')).captureMessage('Checkpoint'));
  const lines = () => collector.hits(envelopePath(site)).flatMap(({ body = '' }) => body.split('\n'));
  const event = () => lines().find((line) => line.includes('"message":"Checkpoint"'));
  await expect.poll(event).toBeDefined();
  return JSON.parse(event())
    .breadcrumbs.filter(({ type }) => type === 'http')
    .map(({ data }) => ({ url: local(site, data.url), status: data.status_code }))
    .filter(isTheApps);
}

async function spanUrls(site) {
  const spans = await site.tab.run(() => window.spans.map((read) => read()));
  return spans
    .filter(({ attributes }) => attributes['sentry.op'] === 'http.client')
    .map(({ attributes }) => ({ url: local(site, attributes['url.full']) }))
    .filter(isTheApps);
}

test.for(ORDERS)(
  "Sentry set up %s register() sees the app's URLs, and its filters match them",
  async (order, { unharmed, other }) => {
    async function scenario(site) {
      await callApi(site);
      const propagated = site.hits().filter(({ headers }) => headers['sentry-trace']);
      return {
        breadcrumbs: await breadcrumbs(other, site),
        spans: await spanUrls(site),
        propagated: propagated.map(({ path }) => path),
      };
    }
    expect(await unharmed(...inOrder(order, setUpWith(other), scenario))).toEqual({
      breadcrumbs: ['/health', '/xhr/health', ...TRACED].map((url) => ({ url, status: 200 })),
      spans: TRACED.map((url) => ({ url })),
      propagated: TRACED,
    });
  },
);

test.for(ORDERS)(
  'Sentry set up %s register() has one good breadcrumb for a request that survived a 503',
  async (order, { compare, other }) => {
    async function scenario(site) {
      for (const url of TRACED) site.refuseNext(({ path }) => path === url);
      await callApi(site);
      return (await breadcrumbs(other, site)).filter(({ url }) => url.startsWith('/api/')).map(({ status }) => status);
    }
    expect(await compare(...inOrder(order, setUpWith(other), scenario))).toEqual({
      without: TRACED.map(() => 503),
      with: TRACED.map(() => 200),
    });
  },
);
