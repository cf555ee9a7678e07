// What the dashboard and a shop's frame say to each other.
import type { CacheStats, OutboxEntry, Status, SteadyEvent } from 'steadyfetch';
import type { Order } from './catalog.js';

export type Instruction =
  /** `load` is the server's number for this load. */
  | { type: 'load'; load?: number; emptyCache: boolean }
  | { type: 'order'; order: Order }
  | { type: 'empty-cache' }
  | { type: 'back-online' };

export type Report =
  | { type: 'opened' }
  | { type: 'ready'; hasWorker: boolean; inactiveReason?: string }
  | { type: 'began'; path: string; time: number }
  | { type: 'ended'; path: string; time: number; ok: boolean }
  /** `status` is absent if no whole answer came. */
  | { type: 'ordered'; reference: string; status?: number }
  | { type: 'event'; event: SteadyEvent }
  | { type: 'status'; status: Status }
  | { type: 'storage'; cache: CacheStats; outbox: OutboxEntry[] };
