// What page and worker say to each other of the outbox.
import type { OutboxState } from '../core/events.js';

/** How the id of a write on a `recordId` route begins. */
export const STAND_IN_MARK = 'standin-';

export interface OutboxEntry {
  id: string;
  url: string;
  method: string;
  state: OutboxState;
  /** How often it has been sent. */
  attempts: number;
  /** In ms since the epoch. Absent if a worker of 0.1.0 stored it and kept no time. */
  createdAt?: number;
  /** Of its body, in bytes. */
  size: number;
  lane?: string;
  /** When it is next sent, in ms since the epoch, if it waits for a time. */
  nextTryAt?: number;
  /** The status of the latest answer, if there was one. */
  status?: number;
  /** The final answer, or the latest one while it waits. `truncated` is set if the body is only the start of it. */
  response?: { status: number; headers: Record<string, string>; body: string; truncated?: boolean };
  /** Why it waits, or why a tus upload is rejected. */
  reason?:
    | 'sending'
    | 'earlier-write'
    | 'network'
    | 'server'
    | 'sign-in'
    | 'gateway'
    | 'create'
    | 'create-failed'
    | 'missing-plugin'
    | 'not-tus'
    | 'upload-lost';
  /** It is rejected, and a later write to its URL has been delivered. */
  superseded?: boolean;
}

/** What the outbox's 202 is made of. */
export type Receipt = [body: string, init: ResponseInit];

/** What `retry` changes of a write. */
export interface Change {
  /** Made by the page, so that a command which it gives twice changes the write once. It is also the new key. */
  id: string;
  headers: [string, string][];
  body?: ArrayBuffer | Blob;
}
