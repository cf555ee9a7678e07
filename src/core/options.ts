// One request's options, with every default filled in. config/options.ts says what each means.

export interface CachePlan {
  strategy: 'http' | 'stale-while-revalidate' | 'cache-first' | 'network-first';
  maxAge: number;
  networkTimeout: number;
  post: boolean;
  ignoreQuery?: boolean | readonly string[];
  ignoreHeaders?: readonly string[];
  opaque?: boolean;
  /** Set for the files that `offline` keeps. */
  forOffline?: boolean;
}

export interface OutboxPlan {
  lane?: string;
  answerWithin?: number;
  recordId?: string;
  tus?: boolean;
}

export interface Options {
  attempts: number;
  race: number | 'auto' | false;
  timeout: number | false;
  deadline: number | false;
  retry: { enabled: boolean; statuses: readonly number[]; backoff: number; maxBackoff: number; maxRetryAfter: number };
  waitForNetwork: number | false;
  mirrors?: readonly string[];
  idempotent?: boolean;
  idempotencyKey: boolean;
  priority: 'high' | 'auto' | 'low';
  dedupe: boolean;
  maxResponseSize: number | false;
  resume: boolean;
  compress: 'gzip' | 'deflate' | false;
  cache: CachePlan | false;
  /** Whether `cache` comes from a route or the request, not from the top level. */
  cacheIsSpecific: boolean;
  invalidates?: readonly (string | RegExp)[];
  outbox: OutboxPlan | false;
  bypass?: boolean;
}
