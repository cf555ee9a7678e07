// Many clients against one server of fixed capacity, through an outage and its recovery.
import type { Answer } from '../core/call.js';
import { untilAborted } from '../core/signals.js';
import { createClient, HOME } from './client.js';
import { FakeClock } from './fake-clock.js';
import { seededRandom } from './random.js';

export interface Crowd {
  clients: number;
  /** The share of the server's capacity that the clients need when all is well. */
  utilisation: number;
  /** The mean time between one client's views, in ms. */
  viewEvery: number;
  seed: number;
}

const VIEW = ['/api/session', '/api/items/1', '/api/items/2'].map((path) => new Request(HOME + path));
const OUTAGE = { from: 60_000, to: 80_000 };
const END = 130_000;
/** The server queues this many ms of work, and answers 503 beyond it. */
const BACKLOG = 2000;
/** The work of a refusal, as a share of an answer's. */
const REFUSAL_COST = 0.1;
/** A request is served well if it is answered within this many ms. */
const PROMPT = 1000;

const [OK, UNAVAILABLE] = [200, 503].map((status): Answer => ({ response: new Response(null, { status }) }));

interface Surroundings {
  clock: FakeClock;
  random(): number;
  serve(): Promise<Answer>;
}

/** Each makes one client's `fetch`. */
const SCHEDULES = {
  'no retry': ({ serve }: Surroundings) => serve,

  "ky's schedule":
    ({ clock, serve }: Surroundings) =>
    async () => {
      let answer = await serve();
      for (const wait of [300, 600]) if (answer !== OK) answer = await clock.sleep(wait).then(serve);
      return answer;
    },

  steadyfetch({ clock, random, serve }: Surroundings) {
    const { send } = createClient({}, { clock, random, transport: ({ signal }) => untilAborted(serve(), signal) });
    return (request: Request) => send(request, new AbortController().signal);
  },
};

export const schedules = Object.keys(SCHEDULES) as (keyof typeof SCHEDULES)[];

/** Loads are arrivals in a second per request made in a second. `recovery` is in seconds, or `Infinity`. */
export async function simulate(schedule: keyof typeof SCHEDULES, { clients, utilisation, viewEvery, seed }: Crowd) {
  const clock = new FakeClock();
  const [visits, random] = [seededRandom(seed), seededRandom(seed + 1)];
  const demand = (clients * VIEW.length) / viewEvery;
  const seconds = Array.from({ length: END / 1000 }, () => ({ arrivals: 0, made: 0, answered: 0, prompt: 0 }));
  const thisSecond = () => seconds[Math.floor(clock.elapsed / 1000)];
  let busyUntil = 0;

  /** The server does not notice a closed connection, so it also does the work that nobody waits for. */
  async function serve() {
    const now = clock.elapsed;
    if (now < END) thisSecond().arrivals++;
    const isDown = now >= OUTAGE.from && now < OUTAGE.to;
    const accepts = !isDown && busyUntil - now < BACKLOG;
    if (!isDown) busyUntil = Math.max(busyUntil, now) + ((accepts ? 1 : REFUSAL_COST) * utilisation) / demand;
    await clock.sleep(20 + 20 * random() + (accepts ? busyUntil - now : 0));
    return accepts ? OK : UNAVAILABLE;
  }

  for (let client = 0; client < clients; client++) {
    const fetch = SCHEDULES[schedule]({ clock, random, serve });
    const load = async (request: Request) => {
      const [second, startedAt] = [thisSecond(), clock.elapsed];
      second.made++;
      if (!(await fetch(request)).response.ok) return;
      second.answered++;
      if (clock.elapsed - startedAt <= PROMPT) second.prompt++;
    };
    for (let time = 0; (time -= viewEvery * Math.log(1 - visits())) < END - 1;) {
      clock.after(time, () => VIEW.forEach(load));
    }
  }
  await clock.advance(2 * END);

  const total = (part: typeof seconds, name: keyof (typeof seconds)[0]) =>
    part.reduce((sum, second) => sum + second[name], 0);
  const [during, after] = [seconds.slice(OUTAGE.from / 1000, OUTAGE.to / 1000), seconds.slice(OUTAGE.to / 1000)];
  const recovery = after.findLastIndex(({ made, prompt }) => prompt < 0.99 * made) + 1;
  return {
    peakLoad: Math.max(...seconds.map(({ arrivals }) => arrivals)) / (demand * 1000),
    outageLoad: total(during, 'arrivals') / total(during, 'made'),
    recovery: recovery < after.length ? recovery : Infinity,
    answeredDuring: total(during, 'answered') / total(during, 'made'),
    answeredAfter: total(after, 'answered') / total(after, 'made'),
  };
}
