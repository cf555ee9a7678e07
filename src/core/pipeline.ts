import { adder } from '../features/cache/add.js';
import { createResponseCache, type ResponseCache, type ResponseCacheNeeds } from '../features/cache/response-cache.js';
import type { StoredApp } from '../features/cache/cached-request.js';
import type { Settings } from './config/settings.js';
import type { Call, Handler, Policy } from './call.js';
import { emptyStats, type Stats } from './events.js';
import { credentialOf } from './identity/credentials.js';
import { followSession } from './identity/gate.js';
import { createWriteLog } from './write-log.js';
import type { Network } from './network/network.js';
import { WriteOrder } from './network/write-order.js';
import { cache } from '../features/cache/policy.js';
import { compress } from '../features/compress/index.js';
import { dedupe } from '../features/dedupe/index.js';
import { earlySend } from './policies/early-send.js';
import { holdBody } from './policies/hold-body.js';
import { idempotencyKey } from './policies/idempotency-key.js';
import { invalidate } from './policies/log-writes.js';
import { mirror } from '../features/mirrors/index.js';
import { postQuery } from './policies/post-query.js';
import { queue } from './policies/queue.js';
import { race } from './policies/race.js';
import { renew } from '../features/sign-in/renewable.js';
import { report } from './policies/report.js';
import { resume } from '../features/resume/index.js';
import { retry } from './policies/retry.js';
import { send, type Transport } from './policies/send.js';
import { singleTry } from './policies/single-try.js';
import { sizeLimit } from './policies/size-limit.js';
import { timeLimit } from './policies/time-limit.js';
import { watchNetwork } from './policies/watch-network.js';
import { awaitWriteTurn, joinWriteOrder } from './policies/write-order.js';
import type { SignIn } from '../features/sign-in/index.js';

/** All that the policies know of the world. The worker, `createFetch` and the tests each supply their own. */
export interface Host extends Omit<ResponseCacheNeeds, 'writes' | 'cacheSize'> {
  transport: Transport;
  network: Network;
  /** `join` gives a write its place in the outbox's order, and `store` takes it in its turn. */
  outbox?: { join: Policy; store: Policy };
  /** For a host that can be stopped with a write in flight, and is then given that write again. */
  recordWrites?: Policy;
  signInOf?(call: Call): SignIn | undefined;
  settings(): Settings;
  random(): number;
  uniqueId(): string;
  background(work: Promise<unknown>): void;
  storedApp?: StoredApp;
  mayHideCut?(response: Response): boolean;
  cannotHeal?(cause: unknown): boolean;
  /** For the page's console. */
  warn?(text: string): void;
}

export interface Pipeline {
  handle: Handler;
  addToCache: ReturnType<typeof adder>;
  stats: Stats;
  responseCache: ResponseCache;
  /** For a write that does not pass through the pipeline. */
  overtakeWrites(url: string): void;
}

const chain = (policies: (Policy | undefined)[], last: Handler): Handler =>
  policies.reduceRight<Handler>((next, policy) => policy?.(next) ?? next, last);

export function createPipeline(host: Host): Pipeline {
  const shared = { ...host, stats: emptyStats(), writes: createWriteLog(), cacheSize: () => host.settings().cacheSize };
  function signInFor(call: Call): SignIn | undefined {
    const signIn = host.signInOf?.(call);
    // A navigation cannot be given a header.
    return signIn?.rules()?.covers(new URL(call.url)) && call.request.mode !== 'navigate' ? signIn : undefined;
  }
  // Under `auth` a caller stays the same when its credential is renewed.
  const order = new WriteOrder(host.network.clock, (call) => signInFor(call) ?? credentialOf(call));
  const needs = { ...shared, signInFor, order, responseCache: createResponseCache(shared) };

  const fetchUncached = chain(
    [
      // Once per request that goes to the network:
      dedupe(needs),
      invalidate(needs),
      compress(),
      sizeLimit(),
      resume(needs),
      race(needs),
      // Once for the request and once for each racing copy:
      retry(needs),
      // Once per attempt:
      earlySend(needs),
      mirror(needs),
      queue(needs),
      watchNetwork(needs),
      timeLimit('timeout', needs),
      holdBody(needs),
    ],
    send(needs),
  );
  const handle = chain(
    [
      report(needs),
      timeLimit('deadline', needs),
      followSession(),
      host.outbox?.join,
      joinWriteOrder(needs),
      postQuery(),
      host.recordWrites,
      host.outbox?.store,
      idempotencyKey(needs),
      singleTry(needs),
      awaitWriteTurn(needs),
      // What follows runs again after a refresh, and holds nothing while that is awaited.
      renew(needs),
      cache(needs),
    ],
    fetchUncached,
  );

  return {
    handle,
    addToCache: adder({
      ...needs,
      fetchUncached: chain([timeLimit('deadline', needs), followSession(), singleTry(needs)], fetchUncached),
    }),
    stats: needs.stats,
    responseCache: needs.responseCache,
    overtakeWrites: (url) => order.overtake(url),
  };
}
