export type EventType =
  'queued' | 'attempt' | 'race' | 'retry' | 'cache' | 'refreshed' | 'done' | 'ended' | 'failed' | 'outbox';

export type Rescuer = 'retry' | 'race' | 'wait' | 'mirror' | 'refresh' | 'cache' | 'outbox';

export type OutboxState = 'pending' | 'paused' | 'delivered' | 'rejected';

/** `'reconnecting'` while a gap in the network is being waited out. */
export type NetworkState = 'online' | 'reconnecting' | 'offline';

export interface EventDetail {
  /** The send that this is about, counted from 1. On `done`, the one that won. */
  attempt?: number;
  /** The HTTP status, where there was a response. */
  status?: number;
  /** The error code, where there was none; `'aborted'` if the caller gave up. */
  code?: string;
  /** In ms. On `retry`, the planned wait; on `race`, how long the late attempt was given. */
  delay?: number;
  /** On `done`, `ended` and `failed`: the ms since the request was made. */
  duration?: number;
  /** On `done`, if the first send alone would not have done. */
  rescuedBy?: Rescuer;
  /** On `outbox`, the entry's new state. */
  state?: OutboxState | 'removed';
  /** On `outbox`, for a tus upload: how many of its bytes the server has, and how many there are. */
  sent?: number;
  size?: number;
}

export interface SteadyEvent extends EventDetail {
  type: EventType;
  /** The same for all events of one request, or of one outbox entry. */
  id: string;
  url: string;
  method: string;
  /** What it is for, such as `'image'`. Absent for `fetch` and XHR. */
  destination?: string;
  /** In ms since the epoch. */
  time: number;
}

export type Listener = (event: SteadyEvent) => void;

export interface Stats {
  /** Requests taken. */
  requests: number;
  /** Sends of every kind. */
  attempts: number;
  /** Sends that followed a failure. */
  retries: number;
  /** Sends that joined a late attempt. */
  races: number;
  /** Requests whose good answer came from a retry or a copy. */
  recovered: number;
  /** Requests that ended with no response or with a retried status. Aborts do not count. */
  failed: number;
  /** Attempts that hold a slot now. */
  inFlight: number;
  /** Attempts that wait for a slot, or for the network, now. */
  queued: number;
}

export interface CacheStats {
  entries: number;
  bytes: number;
  hits: number;
  misses: number;
}

export const emptyStats = (): Stats => ({
  requests: 0,
  attempts: 0,
  retries: 0,
  races: 0,
  recovered: 0,
  failed: 0,
  inFlight: 0,
  queued: 0,
});
