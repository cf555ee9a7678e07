// @module-tag slow
import { bundle, expect, json, testOf } from './rig.js';
import { callApi, inOrder, isTheApps, local, ORDERS, TRACED } from './tracing.js';

const test = testOf(
  await bundle(`
    export { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
    export { FetchInstrumentation } from '@opentelemetry/instrumentation-fetch';
    export { XMLHttpRequestInstrumentation } from '@opentelemetry/instrumentation-xml-http-request';
    export { BatchSpanProcessor, WebTracerProvider } from '@opentelemetry/sdk-trace-web';`),
  { volatile: /(?<=traceparent: ).*/g },
);

const exportPath = ({ server }) => `/${new URL(server.origin).port}/v1/traces`;

const setUpWith = (collector) => (site) => {
  collector.on(exportPath(site), json({}));
  return site.tab.run(
    async (url) => {
      const otel = await import('/client.js');
      const exporter = new otel.OTLPTraceExporter({ url });
      window.provider = new otel.WebTracerProvider({ spanProcessors: [new otel.BatchSpanProcessor(exporter)] });
      window.provider.register();
      const ignoreUrls = [`${location.origin}/health`, /\/xhr\/health$/, url];
      for (const Instrumentation of [otel.FetchInstrumentation, otel.XMLHttpRequestInstrumentation]) {
        new Instrumentation({ ignoreUrls }).setTracerProvider(window.provider);
      }
    },
    collector.origin + exportPath(site),
  );
};

/** The spans that reached the collector, once that of the last request has. */
async function exported(collector, site) {
  const spans = () =>
    collector
      .hits(exportPath(site))
      .filter(({ method, body }) => method === 'POST' && body)
      .flatMap(({ body }) => JSON.parse(body).resourceSpans.flatMap(({ scopeSpans }) => scopeSpans))
      .flatMap((scope) => scope.spans)
      .map(({ attributes, events }) => {
        const valueOf = (name) => attributes.find(({ key }) => key === name).value;
        return {
          url: local(site, valueOf('url.full').stringValue),
          status: valueOf('http.response.status_code').intValue,
          isTimed: ['fetchStart', 'responseEnd'].every((name) => events.some((event) => event.name === name)),
        };
      })
      .filter(isTheApps);
  await expect
    .poll(async () => {
      await site.tab.run(() => window.provider.forceFlush());
      return spans().filter(({ url }) => url.startsWith('/api/')).length;
    })
    .toBeGreaterThanOrEqual(TRACED.length);
  return spans().sort((a, b) => TRACED.indexOf(a.url) - TRACED.indexOf(b.url));
}

test.for(ORDERS)(
  "OpenTelemetry set up %s register() sees the app's URLs, matches ignoreUrls and finds resource timings",
  async (order, { unharmed, other }) => {
    const scenario = (site) => callApi(site).then(() => exported(other, site));
    const spans = await unharmed(...inOrder(order, setUpWith(other), scenario));
    expect(spans).toEqual(TRACED.map((url) => ({ url, status: 200, isTimed: true })));
  },
);

test.for(ORDERS)(
  'OpenTelemetry set up %s register() has one good span for a request that survived a 503',
  async (order, { compare, other }) => {
    async function scenario(site) {
      for (const url of TRACED) site.refuseNext(({ path }) => path === url);
      await callApi(site);
      return (await exported(other, site)).map(({ status }) => status);
    }
    expect(await compare(...inOrder(order, setUpWith(other), scenario))).toEqual({
      without: TRACED.map(() => 503),
      with: TRACED.map(() => 200),
    });
  },
);
