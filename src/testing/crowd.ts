// Many clients against one server of fixed capacity, through an outage and its recovery.
import type { Answer } from '../core/answer.js';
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
const PAGE = new Request(`${HOME}/`);
/** When the server is down, and what a request meets then. */
const OUTAGES = {
  failing: { from: 60_000, to: 80_000, answer: 503 },
  refused: { from: 60_000, to: 80_000, answer: 'refused' },
  restart: { from: 60_000, to: 69_000, answer: 503 },
} as const;
const END = 130_000;
/** The server queues this many ms of work, and answers 503 beyond it. */
const BACKLOG = 2000;
/** The work of a refusal, as a share of an answer's. */
const REFUSAL_COST = 0.1;
/** A request is served well if it is answered within this many ms. */
const PROMPT = 1000;
/** A user who sees a failure presses reload after this many ms. */
const RELOAD = { least: 2000, most: 8000 };
/** For this many seconds after its return, the server's load is added up. */
const AFTERMATH = 10;

const [OK, UNAVAILABLE] = [200, 503].map((status): Answer => ({ response: new Response(null, { status }) }));
const REFUSED = new TypeError('refused');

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
    const ask = (signal: AbortSignal) => untilAborted(serve(), signal);
    const { send } = createClient(
      {},
      { clock, random, home: HOME, transport: ({ signal }) => ask(signal), probe: (_, signal) => ask(signal) },
    );
    return (request: Request) => send(request, new AbortController().signal);
  },
};

type Schedule = keyof typeof SCHEDULES;

/** The fleets that `simulate` and `simulateReturn` compare. */
export const schedules: Schedule[] = ['no retry', "ky's schedule", 'steadyfetch'];
export const returnSchedules: Schedule[] = ['no retry', 'steadyfetch'];

interface Second {
  arrivals: number;
  made: number;
  answered: number;
  prompt: number;
}

const total = (seconds: Second[], name: keyof Second) => seconds.reduce((sum, second) => sum + second[name], 0);

/** A probe costs the server as much as any request. */
function createScene({ clients, utilisation, viewEvery, seed }: Crowd, kind: keyof typeof OUTAGES) {
  const outage = OUTAGES[kind];
  const clock = new FakeClock();
  const [visits, random] = [seededRandom(seed), seededRandom(seed + 1)];
  const demand = (clients * VIEW.length) / viewEvery;
  const seconds = Array.from({ length: END / 1000 }, (): Second => ({ arrivals: 0, made: 0, answered: 0, prompt: 0 }));
  const thisSecond = () => seconds[Math.floor(clock.elapsed / 1000)];
  const [during, after] = [seconds.slice(outage.from / 1000, outage.to / 1000), seconds.slice(outage.to / 1000)];
  let busyUntil = 0;

  /** The server does not notice a closed connection, so it also does the work that nobody waits for. */
  async function serve() {
    const now = clock.elapsed;
    if (now < END) thisSecond().arrivals++;
    const isDown = now >= outage.from && now < outage.to;
    const accepts = !isDown && busyUntil - now < BACKLOG;
    if (!isDown) busyUntil = Math.max(busyUntil, now) + ((accepts ? 1 : REFUSAL_COST) * utilisation) / demand;
    await clock.sleep(20 + 20 * random() + (accepts ? busyUntil - now : 0));
    if (isDown && outage.answer === 'refused') throw REFUSED;
    return accepts ? OK : UNAVAILABLE;
  }

  /** Adds a client. What it returns makes one request, and resolves with whether that was answered. */
  function join(schedule: Schedule) {
    const fetch = SCHEDULES[schedule]({ clock, random, serve });
    return async (request: Request) => {
      const [second, startedAt] = [thisSecond(), clock.elapsed];
      second.made++;
      if (!(await fetch(request).catch(() => UNAVAILABLE)).response.ok) return false;
      second.answered++;
      if (clock.elapsed - startedAt <= PROMPT) second.prompt++;
      return true;
    };
  }

  return {
    clock,
    random,
    seconds,
    during,
    after,
    join,
    /** Sets the times of one client's views. */
    visit(view: () => void) {
      for (let time = 0; (time -= viewEvery * Math.log(1 - visits())) < END - 1;) clock.after(time, view);
    },
    /** Against a normal time of that length. */
    loadOf: (part: Second[]) => total(part, 'arrivals') / (part.length * demand * 1000),
    /** In seconds, or `Infinity`. */
    recovery() {
      const recovery = after.findLastIndex(({ made, prompt }) => prompt < 0.99 * made) + 1;
      return recovery < after.length ? recovery : Infinity;
    },
  };
}

/** An outage of 503s. `outageLoad` is in arrivals per request made. */
export async function simulate(schedule: Schedule, crowd: Crowd) {
  const { clock, seconds, during, after, join, visit, loadOf, recovery } = createScene(crowd, 'failing');
  for (let client = 0; client < crowd.clients; client++) {
    const load = join(schedule);
    visit(() => VIEW.forEach(load));
  }
  await clock.advance(2 * END);

  return {
    peakLoad: Math.max(...seconds.map((second) => loadOf([second]))),
    outageLoad: total(during, 'arrivals') / total(during, 'made'),
    recovery: recovery(),
    answeredDuring: total(during, 'answered') / total(during, 'made'),
    answeredAfter: total(after, 'answered') / total(after, 'made'),
  };
}

/**
 * An outage of refused connections, or a restart behind a proxy. In every fleet a user whose view fails presses reload until it works, and opens no
 * other view meanwhile. A reload asks for the page, then for that many `files`, and then for the view.
 */
export async function simulateReturn(
  schedule: Schedule,
  crowd: Crowd,
  files: number,
  kind: 'refused' | 'restart' = 'refused',
) {
  const { clock, random, during, after, join, visit, loadOf, recovery } = createScene(crowd, kind);
  const reload = [[PAGE], Array.from({ length: files }, (_, index) => new Request(`${HOME}/file-${index}.js`)), VIEW];
  let reloads = 0;

  for (let client = 0; client < crowd.clients; client++) {
    const load = join(schedule);
    let isBusy = false;
    const shows = async (stages: Request[][]) => {
      for (const stage of stages) {
        if (clock.elapsed >= END) break;
        if ((await Promise.all(stage.map(load))).includes(false)) return false;
      }
      return true;
    };
    visit(async () => {
      if (isBusy) return;
      isBusy = true;
      for (let stages = [VIEW]; !(await shows(stages)); stages = reload) {
        await clock.sleep(RELOAD.least + (RELOAD.most - RELOAD.least) * random());
        reloads++;
      }
      isBusy = false;
    });
  }
  await clock.advance(2 * END);

  return {
    refusedLoad: loadOf(during),
    peakLoad: Math.max(...after.map((second) => loadOf([second]))),
    returnLoad: loadOf(after.slice(0, AFTERMATH)),
    recovery: recovery(),
    reloads,
  };
}
