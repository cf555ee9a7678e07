// A seeded matrix of requests, and the healthy server that answers them.
import { createHash } from 'node:crypto';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import type { Hit, Server, Step } from './server.js';

const BODY = '"héllo"';
const IMAGE = '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>';
const ENCODERS: Record<string, (text: string) => Buffer> = {
  gzip: gzipSync,
  deflate: deflateSync,
  br: brotliCompressSync,
};
const integrityOf = (text: string): string => `sha256-${createHash('sha256').update(text).digest('base64')}`;

const ELEMENT_TYPES: Record<string, string> = { script: 'text/javascript', img: 'image/svg+xml' };

const any = fc.constantFrom;
/** Mostly the usual value, so that each odd one is seen among ordinary neighbours. */
const mostly = <Usual, Odd>(usual: Usual, ...odd: Odd[]): fc.Arbitrary<Usual | Odd> =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 2 }, { arbitrary: any(...odd), weight: 1 });

const dimensions = fc.record({
  via: any('fetch', 'fetch', 'fetch', 'request', 'request', 'xhr', 'xhr', 'script', 'img'),
  abroad: mostly(false, true),
  abortable: fc.boolean(),
  twice: mostly(false, true),
  suffix: any('a', 'a?q=1&r=%C3%BC', 'a#part', 'ü b'),
  body: any(undefined, 'text', 'json', 'json', 'empty', 'params', 'blob', 'bytes', 'form'),
  init: fc.record({
    method: any('GET', 'GET', 'GET', 'GET', 'HEAD', 'POST', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'),
    mode: mostly('cors', 'cors', 'same-origin', 'no-cors'),
    credentials: any('same-origin', 'include', 'omit'),
    redirect: mostly('follow', 'manual', 'error'),
    cache: mostly('default', 'no-store', 'reload', 'no-cache', 'force-cache', 'only-if-cached'),
    referrer: mostly(undefined, '', '/from?x=1'),
    referrerPolicy: mostly(undefined, 'no-referrer', 'origin', 'same-origin', 'strict-origin', 'unsafe-url'),
    integrity: mostly(undefined, undefined, integrityOf(BODY), integrityOf('other')),
    headers: mostly<Record<string, string>, Record<string, string>>(
      {},
      { 'x-custom': 'a, b' },
      { authorization: 'Bearer t' },
      { accept: 'text/x' },
      { 'if-none-match': '"1"' },
    ),
  }),
  answer: fc.record({
    status: mostly(200, 201, 204, 400, 401, 404, 418, 501),
    type: any('text/plain', 'application/json', 'application/octet-stream'),
    encoding: mostly(undefined, ...Object.keys(ENCODERS)),
    chunked: mostly(false, true),
    cacheControl: any('no-store', 'no-cache', 'max-age=600'),
    redirect: mostly(undefined, 301, 302, 303, 307, 308),
    redirectsAcross: mostly(false, true),
    withoutCors: fc.integer({ min: 0, max: 19 }).map((lot) => lot === 7),
  }),
});

type Drawn = typeof dimensions extends fc.Arbitrary<infer Value> ? Value : never;
export type RequestSpec = Drawn & { crosses: boolean; refused: boolean };

export const requestMatrix = (seed: number, numRuns: number): RequestSpec[] =>
  fc.sample(dimensions, { seed, numRuns, unbiased: true }).map((drawn) => {
    const spec = structuredClone(drawn);
    const { init, answer } = spec;
    if (/GET|HEAD/.test(init.method)) spec.body = undefined;
    if (spec.body === 'json') init.headers['content-type'] = 'application/json';
    const crosses = spec.abroad || !!(answer.redirect && answer.redirectsAcross);
    // To a worker these refusals look like a network error.
    const failsCors = crosses && answer.withoutCors && !/script|img/.test(spec.via);
    const failsOwnTerms = /fetch|request/.test(spec.via) && (init.integrity || (crosses && init.mode !== 'cors'));
    return { ...spec, crosses, refused: !!(failsCors || failsOwnTerms) };
  });

export function serveMatrix(specs: RequestSpec[], home: Server, abroad: Server): void {
  const stepAt =
    (here: Server, there: Server) =>
    (hit: Hit): Step => {
      const [, run, index, name] = hit.path.split('/');
      const spec = specs[Number(index)];
      if (!spec) throw new Error(`${hit.path} names no request of the matrix.`);
      const { via, answer } = spec;
      const headers: Record<string, string> = {
        'cache-control': answer.cacheControl,
        'access-control-expose-headers': 'x-shown',
      };
      if (hit.headers.origin) {
        headers['access-control-allow-origin'] = answer.withoutCors ? 'https://elsewhere.invalid' : hit.headers.origin;
        headers['access-control-allow-credentials'] = 'true';
      }
      if (answer.redirect && name !== 'target') {
        const location = `${(answer.redirectsAcross ? there : here).origin}/${run}/${index}/target`;
        return { status: answer.redirect, headers: { ...headers, location } };
      }
      Object.assign(headers, { etag: '"1"', 'x-shown': 'yes', 'x-hidden': 'yes' });
      if (hit.headers['if-none-match']) return { status: 304, headers };
      if (answer.encoding) headers['content-encoding'] = answer.encoding;
      const type = ELEMENT_TYPES[via] ?? answer.type;
      const text = via === 'img' ? IMAGE : BODY;
      const body = ENCODERS[answer.encoding ?? 'identity']?.(text) ?? Buffer.from(text);
      const isChunked = answer.chunked && answer.status !== 204;
      return { status: answer.status, type, headers, ...(isChunked ? { chunks: [body], every: 0 } : { body }) };
    };
  home.on('*', stepAt(home, abroad));
  abroad.on('*', stepAt(abroad, home));
}
