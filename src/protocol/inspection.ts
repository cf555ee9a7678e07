// What `steadyfetch/inspect` and the worker say to each other.
import type { Match } from '../core/config/options.js';

/** A status from 400 to 599, a reset connection, no answer, half a body, or no network. */
export type Fault = number | 'reset' | 'hang' | 'cut' | 'offline';

export interface FaultRule {
  match: Match;
  fault: Fault;
  /** How many sends meet it. Default: all. */
  times?: number;
  /** The chance of each send, from 0 to 1. Default: 1. */
  rate?: number;
}

export type WhyLeft =
  | 'off'
  | 'bypass'
  | 'scheme'
  | 'csp'
  | 'navigation'
  | 'other-origin'
  | 'dev'
  | 'media'
  | 'shared-load'
  | 'keepalive'
  | 'only-if-cached'
  | 'range'
  | 'event-stream'
  | 'upload'
  | 'headers';

/** A request that the worker has left to the browser. */
export interface Left {
  method: string;
  url: string;
  destination: string;
  time: number;
  why: WhyLeft;
}

export interface CachedItem {
  url: string;
  status: number;
  size: number;
  receivedAt: number;
  isStale?: boolean;
  isPinned: boolean;
  downloads?: string[];
}
