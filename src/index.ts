export { fromCache } from './core/http/from-cache.js';
export type {
  AuthOptions,
  CacheOptions,
  CacheStrategy,
  Config,
  Match,
  OfflineOptions,
  OutboxOptions,
  RegisterOptions,
  RequestOptions,
  RetryOptions,
  Route,
} from './core/config/options.js';
export { type ErrorCode, SteadyError } from './core/error.js';
export type { CacheStats, EventType, NetworkState, OutboxState, Rescuer, Stats, SteadyEvent } from './core/events.js';
export { steady } from './page/api.js';
export { register } from './page/register.js';
export type { InactiveReason, Steady } from './page/steady.js';
export type { Download, DownloadOptions, Progress } from './protocol/download.js';
export type { Status } from './protocol/messages.js';
export type { OutboxEntry } from './protocol/outbox.js';
