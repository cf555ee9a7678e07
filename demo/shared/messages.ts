// What the dashboard and a shop's frame say to each other.
import type { CacheStats, OutboxEntry, Status, SteadyEvent } from 'steadyfetch';
import type { Order, OrderId } from './catalog.js';

export type Instruction =
  /** `load` is the server's number for this load. */
  | { type: 'load'; load?: number; emptyCache: boolean }
  | { type: 'order'; order: Order; photo?: Blob }
  /** `id` is what the shop was given for the order. */
  | { type: 'edit'; id: OrderId; quantity: number }
  | { type: 'empty-cache' }
  | { type: 'back-online' };

export type Report =
  | { type: 'opened' }
  | { type: 'ready'; hasWorker: boolean; inactiveReason?: string }
  | { type: 'began'; path: string; time: number }
  | { type: 'ended'; path: string; time: number; ok: boolean }
  /** `status` is absent if no whole answer came. */
  | { type: 'ordered'; reference: string; status?: number; id?: OrderId }
  | { type: 'uploaded'; reference: string; status?: number }
  | { type: 'event'; event: SteadyEvent }
  | { type: 'status'; status: Status }
  | { type: 'storage'; cache: CacheStats; outbox: OutboxEntry[] };
