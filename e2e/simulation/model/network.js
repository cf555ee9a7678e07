// The way to the site and back, with its gaps. What befalls a single request is the site's to say.

/** The browser adds the cookies in another process, up to this much later. */
const COOKIES_MS = 20;
/** Longer than a body is held, so that some are cut after the page has them. */
const LATE_CUT_MS = 400;

export class Network {
  /** `'refusing'`: everything fails at once. `'silent'`: everything waits. */
  gap;
  #world;
  #site;
  #open = new Set();
  /** What a silent gap holds up, in order. */
  #held = [];

  constructor(world, site) {
    this.#world = world;
    this.#site = site;
  }

  beginGap(kind) {
    this.gap = kind;
    if (kind === 'refusing') this.resetAll();
  }

  endGap() {
    this.gap = undefined;
    for (const action of this.#held.splice(0)) this.#travel(action);
  }

  resetAll() {
    for (const transfer of this.#open) this.#reset(transfer);
  }

  #reset(transfer) {
    if (this.#open.delete(transfer)) transfer.exchange.fail();
  }

  #travel(arrive, extraMs = 0) {
    const { timeline, roundTripMs, random } = this.#world;
    const ms = extraMs + (roundTripMs / 2) * (1 + random.next() / 5);
    timeline.after(ms, () => (this.gap === 'silent' ? this.#held.push(arrive) : arrive()));
  }

  /** Once a request has left, it arrives whatever becomes of its sender, unless a gap has held it up. */
  send(request, reading, exchange) {
    const world = this.#world;
    const transfer = { exchange };
    let body;
    void reading?.then((bytes) => (body = Buffer.from(bytes)));
    this.#open.add(transfer);
    exchange.onDropped = () => this.#open.delete(transfer);

    world.timeline.after(Math.min(world.hop(), COOKIES_MS), () => {
      if (this.gap === 'refusing') this.#reset(transfer);
      if (!this.#open.has(transfer)) return;
      const headers = Object.fromEntries(request.headers);
      if (request.url.startsWith(world.home) && request.credentials !== 'omit') headers.cookie = world.cookie;
      const sent = { method: request.method, url: request.url.split('#')[0], headers, body, leftAt: world.stamp() };
      const isHeld = this.gap === 'silent';
      this.#travel(() => {
        const isLate = isHeld || world.timeline.now - sent.leftAt > world.roundTripMs;
        if (this.#open.has(transfer) || !isLate) this.#answer(transfer, this.#site.receive(sent), request.method);
      });
    });
  }

  #answer(transfer, { fault, delay, status, headers, body }, method) {
    const { exchange } = transfer;
    const back = (arrive, extraMs) => this.#travel(() => this.#open.has(transfer) && arrive(), extraMs);
    if (fault === 'hang') return;
    if (fault === 'reset') return back(() => this.#reset(transfer));
    back(() => {
      const bytes = new TextEncoder().encode(body);
      const hasBody = method !== 'HEAD';
      exchange.head({ status, headers: { 'content-length': bytes.length, ...headers } }, hasBody);
      if (hasBody) exchange.data(fault ? bytes.slice(0, bytes.length >> 1) : bytes);
      if (fault === 'cut') back(() => this.#reset(transfer), this.#world.random.pick([0, LATE_CUT_MS]));
      if (fault) return;
      if (hasBody) exchange.end();
      this.#open.delete(transfer);
    }, delay);
  }
}
