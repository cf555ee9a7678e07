// What the dashboard tells the server, and what it hears back.
import type { Side } from './roles.js';

export interface Faults {
  /** The mean time to answer, in ms. */
  latency: number;
  /** The percentage of sends that are answered `STALL_MS` late. */
  stalls: number;
  /** The percentage of sends that get a 503 or half an answer. */
  errors: number;
  /** For how many ms everything gets a 503, once a load is under way. */
  outage: number;
  /** For how many ms the network is gone, once a load is half done. */
  tunnel: number;
  /** The kbit/s that all responses of one shop share, each after `LINK_DELAY_MS`. With 0 the link is not limited. */
  bandwidth: number;
  seed: number;
}

export const STALL_MS = 5000;
export const LINK_DELAY_MS = 200;
export const FAULT_LIMITS: Faults = {
  latency: 1000,
  stalls: 50,
  errors: 100,
  outage: 5000,
  tunnel: 20_000,
  bandwidth: 4000,
  seed: 999_999,
};

export const PRESETS = {
  healthy: { latency: 150, stalls: 0, errors: 0, outage: 0, tunnel: 0, bandwidth: 0 },
  flaky: { latency: 150, stalls: 10, errors: 20, outage: 0, tunnel: 0, bandwidth: 0 },
  outage: { latency: 150, stalls: 0, errors: 0, outage: 1500, tunnel: 0, bandwidth: 0 },
  tunnel: { latency: 150, stalls: 0, errors: 0, outage: 0, tunnel: 5000, bandwidth: 0 },
  'slow-link': { latency: 20, stalls: 0, errors: 0, outage: 0, tunnel: 0, bandwidth: 800 },
};

export const DEFAULT_FAULTS: Faults = { ...PRESETS.flaky, seed: 1 };

export type Fault = 'none' | 'stall' | 'error' | 'cut' | 'outage';

export interface Arrival {
  path: string;
  /** In ms since the epoch. */
  time: number;
  fault: Fault;
}

export interface ShopRecord {
  /** Every read that reached the server during this load. */
  arrivals: Arrival[];
  /** When this load's tunnel began, and when it ends. */
  tunnel?: [start: number, end: number];
  /** How often each order has been booked, by its reference. */
  bookings: Record<string, number>;
  /** By reference, what has come for an order since: its new quantity, and the bytes of its whole photo. */
  additions: Record<string, { quantity?: number; photo?: number }>;
}

export interface ServerState {
  /** Counts the loads, so that a dashboard can tell its own from another tab's. */
  load: number;
  faults: Faults;
  offline: boolean;
  shops: Record<Side, ShopRecord>;
}
