import type { IncomingMessage, ServerResponse } from 'node:http';
import { DEFAULT_FAULTS, FAULT_LIMITS, type Faults, type ServerState } from '../shared/control.js';
import { perSide, SIDES } from '../shared/roles.js';
import { BadRequest, json, problem, readJson, send, wholeNumber } from './http.js';
import { Shop } from './shop.js';

/** Changes are sent to the dashboards in batches, this far apart. */
const BATCH_MS = 50;

function checkedFaults(given: Record<string, unknown>): Faults {
  const faults = { ...FAULT_LIMITS };
  for (const name of Object.keys(faults) as (keyof Faults)[])
    faults[name] = wholeNumber(name, given[name], 0, FAULT_LIMITS[name]);
  return faults;
}

/** The dashboard's levers and gauges. They work through every fault, the offline switch included. */
export class Control {
  readonly shops = perSide(() => new Shop(() => this.#announce()));
  readonly #watchers = new Set<ServerResponse>();
  #isNewsDue = false;
  #load = 0;
  #faults = DEFAULT_FAULTS;
  offline = false;

  get state(): ServerState {
    const shops = perSide((side) => this.shops[side].record);
    return { load: this.#load, faults: this.#faults, offline: this.offline, shops };
  }

  async answer(request: IncomingMessage, response: ServerResponse, { pathname }: URL): Promise<void> {
    const route = `${request.method} ${pathname}`;
    if (route === 'GET /control/state') return this.#watch(response);
    if (route === 'POST /control/load') this.#beginLoad(checkedFaults(await readJson(request)));
    else if (route === 'POST /control/offline') this.#setOffline((await readJson(request)).offline);
    else return send(response, problem(404, `There is no ${route}.`));
    this.#announce();
    send(response, json(this.state));
  }

  #beginLoad(faults: Faults): void {
    this.#load++;
    this.#faults = faults;
    for (const side of SIDES) this.shops[side].beginLoad(this.#load, faults);
  }

  #setOffline(offline: unknown): void {
    if (typeof offline !== 'boolean')
      throw new BadRequest(`offline must be true or false; got ${JSON.stringify(offline)}.`);
    this.offline = offline;
    if (offline) for (const side of SIDES) this.shops[side].dropOpenRequests();
  }

  #watch(response: ServerResponse): void {
    response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-store' });
    this.#watchers.add(response.on('close', () => this.#watchers.delete(response)));
    this.#announce();
  }

  #announce(): void {
    if (this.#isNewsDue) return;
    this.#isNewsDue = true;
    setTimeout(() => {
      this.#isNewsDue = false;
      const message = `data: ${JSON.stringify(this.state)}\n\n`;
      this.#watchers.forEach((watcher) => watcher.write(message));
    }, BATCH_MS);
  }
}
