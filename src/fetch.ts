export { fromCache } from './core/http/from-cache.js';
export type { AuthOptions, CacheOptions, CacheStrategy, Match, RetryOptions } from './core/config/options.js';
export { type ErrorCode, SteadyError } from './core/error.js';
export type { CacheStats, EventType, Rescuer, Stats, SteadyEvent } from './core/events.js';
export type { AttemptContext, Next, Plugin, RequestContext } from './core/plugins/types.js';
export type { Download, DownloadOptions, Progress } from './protocol/download.js';
export { createFetch } from './standalone/create-fetch.js';
export type { FetchConfig, FetchOptions, FetchRoute, SteadyFetch } from './standalone/types.js';
