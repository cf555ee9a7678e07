import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Arrival, DEFAULT_FAULTS, type Faults, type ShopRecord } from '../shared/control.js';
import { type Fate, fateOf } from './fate.js';
import { READS } from './goods.js';
import { problem, readJson, type Reply, writeHead } from './http.js';
import { Link } from './link.js';
import { OrderBook } from './order-book.js';
import { Photos } from './photos.js';

/** An outage begins after this many reads: the first round of a browser's six connections. */
const READS_BEFORE_OUTAGE = 6;
const READS_BEFORE_TUNNEL = 12;
/** A browser that has seen no headers yet would quietly send the request again. */
const CUT_AFTER_MS = 20;

/** One side's faulty back end. */
export class Shop {
  readonly #orders = new OrderBook();
  readonly #photos = new Photos((id, photo) => this.#orders.add(id, { photo }));
  readonly #link = new Link();
  readonly #sends = new Map<string, number>();
  readonly #open = new Set<ServerResponse>();
  readonly #onChange: () => void;
  #load = 0;
  #faults = DEFAULT_FAULTS;
  #arrivals: Arrival[] = [];
  #tunnelEnd?: number;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  get record(): ShopRecord {
    const { bookings, additions } = this.#orders;
    return {
      arrivals: this.#arrivals,
      tunnel: this.#tunnelEnd ? [this.#tunnelEnd - this.#faults.tunnel, this.#tunnelEnd] : undefined,
      bookings: Object.fromEntries(bookings),
      additions: Object.fromEntries(additions),
    };
  }

  get isInTunnel(): boolean {
    return Date.now() < (this.#tunnelEnd ?? 0);
  }

  beginLoad(load: number, faults: Faults): void {
    this.dropOpenRequests();
    this.#load = load;
    this.#faults = faults;
    this.#link.bandwidth = faults.bandwidth;
    this.#arrivals = [];
    this.#tunnelEnd = undefined;
    this.#sends.clear();
  }

  dropOpenRequests(): void {
    this.#open.forEach((response) => response.destroy());
  }

  async answer(request: IncomingMessage, response: ServerResponse, { pathname, searchParams }: URL): Promise<void> {
    const read = request.method === 'GET' && READS.get(pathname);
    if (read && this.#isLeftOver(request)) return this.send(response, read);
    if (read) this.#enterTunnelIfDue();
    if (this.isInTunnel) return void response.destroy();
    const key = request.headers['idempotency-key']?.toString();
    const [, edited] = /^\/api\/orders\/(\d+)$/.exec(pathname) ?? [];
    if (read) {
      const arrival: Arrival = { path: pathname, time: Date.now(), fault: 'none' };
      this.#arrivals.push(arrival);
      const fate = this.#nextFate(pathname);
      arrival.fault = fate.fault;
      this.#play(response, fate, () => read);
    } else if (request.method === 'POST' && pathname === '/api/orders') {
      const reference = searchParams.get('reference') ?? '';
      const order = await readJson(request);
      this.#play(response, this.#nextFate(reference), () => this.#orders.take(reference, order, key));
    } else if (request.method === 'PATCH' && edited) {
      const change = await readJson(request);
      this.#play(response, this.#nextFate(pathname), () => this.#orders.edit(Number(edited), change, key));
    } else if (/^\/api\/photos(\/|$)/.test(pathname)) {
      this.#open.add(response.on('close', () => this.#open.delete(response)));
      await this.#photos.answer(request, response, pathname, Number(searchParams.get('order')));
    } else this.send(response, problem(404, `There is no ${request.method} ${pathname}.`));
    this.#onChange();
  }

  /** Sends a whole reply over this shop's link. */
  send(response: ServerResponse, reply: Reply): void {
    this.#carry(response, reply, Buffer.from(reply.body), () => response.end());
  }

  #carry(response: ServerResponse, reply: Reply, body: Buffer, onCarried: () => void): void {
    const giveUp = this.#link.carry(body, (piece, isLast) => {
      if (!response.headersSent) writeHead(response, reply);
      response.write(piece);
      if (isLast) onCarried();
    });
    response.on('close', giveUp);
  }

  /** A page that has closed may still have requests on their way. They must not count, nor use up a fate. */
  #isLeftOver({ headers }: IncomingMessage): boolean {
    const load = /\?load=(\d+)$/.exec(headers.referer ?? '')?.[1];
    return load !== undefined && Number(load) !== this.#load;
  }

  #enterTunnelIfDue(): void {
    if (!this.#faults.tunnel || this.#tunnelEnd || this.#arrivals.length < READS_BEFORE_TUNNEL) return;
    this.#tunnelEnd = Date.now() + this.#faults.tunnel;
    this.dropOpenRequests();
    this.#onChange();
  }

  #nextFate(url: string): Fate {
    const nth = (this.#sends.get(url) ?? 0) + 1;
    this.#sends.set(url, nth);
    const outageBegan = this.#arrivals[READS_BEFORE_OUTAGE]?.time ?? -Infinity;
    const isDown = Date.now() < outageBegan + this.#faults.outage;
    return isDown ? { fault: 'outage', delay: this.#faults.latency } : fateOf(this.#faults, url, nth);
  }

  /** A 503 does no work. A cut answer has done it, and the client cannot know. */
  #play(response: ServerResponse, { fault, delay }: Fate, work: () => Reply): void {
    const reply = fault === 'error' || fault === 'outage' ? problem(503, 'Try again later.') : work();
    let timer = setTimeout(() => {
      if (fault !== 'cut') return this.send(response, reply);
      const half = Buffer.from(reply.body.slice(0, reply.body.length >> 1));
      this.#carry(response, reply, half, () => (timer = setTimeout(() => response.destroy(), CUT_AFTER_MS)));
    }, delay);
    this.#open.add(response);
    response.on('close', () => {
      clearTimeout(timer);
      this.#open.delete(response);
    });
  }
}
