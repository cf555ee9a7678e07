// What a seed stands for: a machine, the app's options, the faults that are on, and the steps.
import { randomFor } from './random.js';

const STEPS = 100;
export const USERS = ['ann', 'bob'];
/** Past the outbox's limit on what it keeps of finished writes. */
const HUGE_BYTES = 21e6;
/** More than the closed pages whose users the worker remembers. */
const MANY_PAGES = 101;

const FATES = ['reset before', 'reset after', '503', '502 after', '429', 'cut', 'stall', 'hang', 'slow', 'stop'];
/** Each fault that is a step of its own, and how often it comes beside 50 requests. */
const STEP_WEIGHTS = {
  gap: 3,
  stop: 5,
  deploy: 1.5,
  'slow disk': 2,
  'full disk': 2,
  wipe: 1,
  tabs: 6,
  'back and forth': 3,
  switch: 5,
  expire: 2,
  'clock jump': 1.5,
};
export const FAULTS = [...FATES.filter((fate) => fate !== 'stop'), ...Object.keys(STEP_WEIGHTS), 'abort', 'refusal'];

const PATHS = { post: '/api/pay', keyed: '/api/orders', note: '/api/notes' };
export const PHOTOS = '/api/photos';

function optionsBy({ pick, chance }) {
  const cache = pick([false, 'network-first', 'cache-first', 'stale-while-revalidate', 'http']);
  return {
    concurrency: pick(['auto', 'auto', 1, 2, 4]),
    attempts: pick([4, 4, 4, 2, 6]),
    race: pick(['auto', 'auto', false]),
    timeout: pick([false, false, 4000]),
    deadline: pick([false, false, false, 20_000]),
    dedupe: chance(0.4),
    offline: chance(0.15) && { precache: ['/static/0'] },
    routes: [
      { match: '/api/items/**', cache },
      { match: PATHS.keyed, idempotencyKey: true, compress: pick([false, 'gzip']) },
      { match: PATHS.note, outbox: chance(0.85) },
      { match: '/static/**', resume: chance(0.5), mirrors: pick([[], ['MIRROR']]) },
    ],
  };
}

function askBy({ weighted, below, pick, chance }, id, faults, kind) {
  kind ??= weighted({ read: 5, shared: 2, image: 1, file: 1.5, post: 3, put: 1, keyed: 1.5, note: 5 });
  const ask = { id, kind, path: PATHS[kind] ?? (kind === 'file' ? `/static/${below(2)}` : `/api/items/${below(3)}`) };
  // One URL takes several methods, and the worker knows some requests by their URL alone.
  if (kind === 'read' && chance(0.25)) ask.path = pick(Object.values(PATHS));
  if (kind === 'post' && chance(0.25)) ask.path = `/api/items/${below(3)}`;
  const fates = FATES.filter((fate) => faults.includes(fate));
  if (fates.length && chance(0.3)) ask.fates = Array.from({ length: pick([1, 1, 2, 4]) }, () => pick(fates));
  if (faults.includes('abort') && kind !== 'image' && chance(0.15)) ask.abortAfter = pick([0, 3, 30, 300, 2000]);
  if (faults.includes('refusal') && kind === 'note' && chance(0.15)) ask.isRefused = true;
  if (ask.isRefused && chance(0.005)) ask.size = HUGE_BYTES;
  if (chance(0.15)) ask.asRequest = true;
  return ask;
}

function stepBy(random, id, faults) {
  const { weighted, below, pick, chance } = random;
  const weights = Object.fromEntries(Object.entries(STEP_WEIGHTS).filter(([fault]) => faults.includes(fault)));
  // Which of the tabs that are open by then.
  const tab = below(3);
  switch (weighted({ ask: 50, outbox: 3, wait: 25, ...weights })) {
    case 'ask':
      return { do: 'ask', tab, ask: askBy(random, id, faults) };
    case 'outbox':
      return { do: pick(['list', 'flush', 'remove']), tab };
    case 'wait':
      return { do: 'wait', ms: pick([1, 5, 20, 20, 100, 100, 500, 500, 1500, 4000]) };
    case 'gap':
      return { do: 'gap', kind: pick(['refusing', 'silent']), ms: pick([200, 2000, 6000, 20_000]) };
    case 'stop':
      return { do: 'stop', fuse: pick([0, below(10), below(100)]) };
    case 'deploy':
      return { do: 'deploy' };
    case 'slow disk':
      return { do: 'commit time', ms: pick([2, 2, 100, 700]) };
    case 'full disk':
      return { do: 'disk', isFull: chance(0.6) };
    case 'wipe':
      return { do: 'wipe' };
    case 'tabs':
      return chance(0.002) ? { do: 'browse', pages: MANY_PAGES } : { do: pick(['open', 'open', 'close']), tab };
    case 'back and forth':
      return { do: pick(['leave', 'return']), tab };
    case 'switch': {
      const first = chance(0.6) ? askBy(random, id, faults, pick(['note', 'note', 'shared', 'image'])) : undefined;
      return { do: 'switch', tab, to: pick([...USERS, ...USERS, null]), pause: pick([0, 50, 300]), first };
    }
    case 'expire':
      return { do: 'expire' };
    case 'clock jump':
      return { do: 'jump', ms: pick([-1, 1]) * pick([2000, 60_000, 86_400_000]) };
  }
}

/** Chance alone would seldom put these steps together, so each begins one story in a hundred. */
function openingOf(seed, firstUser) {
  const note = (id, more) => ({ do: 'ask', tab: 0, ask: { id, kind: 'note', path: PATHS.note, ...more } });
  const wait = { do: 'wait', ms: 2000 };
  const next = USERS.find((user) => user !== firstUser);
  if (seed % 100 === 10) {
    const switching = [{ do: 'open' }, wait, { do: 'switch', tab: 1, to: next, pause: 50 }, wait];
    return [wait, ...switching, { do: 'browse', pages: MANY_PAGES }, note('o0'), wait];
  }
  if (seed % 100 === 60) return [wait, note('o0', { fates: ['503'], isRefused: true, size: HUGE_BYTES }), note('o1')];
  if (seed % 100 === 30) {
    const read = (path, index) => ({ do: 'ask', tab: 0, ask: { id: `d${index}`, kind: 'read', path } });
    const view = ['/api/items/0', '/api/items/1', PATHS.post].map(read);
    const [down, up] = [true, false].map((isDown) => ({ do: 'app', isDown }));
    return [wait, wait, down, ...view, { do: 'wait', ms: 9000 }, up, { do: 'wait', ms: 7000 }];
  }
  return [];
}

/** Restarts the app behind its proxy, for some of the steps. */
function withRestart({ seed, steps }) {
  const { below } = randomFor(seed, 'restart');
  const from = below(steps.length);
  steps.splice(from + 1 + below(40), 0, { do: 'app', isDown: false });
  steps.splice(from, 0, { do: 'app', isDown: true });
}

/** Puts the outbox's writes in two lanes, and has some requests name the record that their tab last created. */
function inTheField(story) {
  const { pick, chance } = randomFor(story.seed, 'field');
  const { routes } = story.options;
  if (!routes[2].outbox || !chance(0.4)) return;
  const answerWithin = pick([undefined, undefined, 0, 50, 1000]);
  routes[2] = { match: `${PATHS.note}/**`, outbox: { recordId: 'record', answerWithin } };
  routes.push({ match: PHOTOS, outbox: { lane: 'photos', answerWithin } });
  for (const ask of story.steps.flatMap((step) => step.ask ?? step.first ?? []).filter(({ id }) => id[0] === 'r')) {
    if (ask.kind === 'read' && chance(0.15)) ask.names = 'in its URL';
    if (ask.kind !== 'note') continue;
    if (chance(0.3)) ask.path = PHOTOS;
    if (chance(0.5)) ask.names = ask.path === PHOTOS ? 'in its body' : 'in its URL';
  }
}

/** Has orders outdate the items, keeps tokens out of their keys, and turns some reads into downloads. */
function withOfflineData({ seed, options, steps }) {
  const { chance } = randomFor(seed, 'offline data');
  const [items, orders] = options.routes;
  if (!items.cache) return;
  if (chance(0.4)) orders.invalidates = [items.match];
  if (chance(0.3)) items.cache = { strategy: items.cache, ignoreHeaders: ['authorization'] };
  const mayBeDownload = ({ id, kind, path, names }) => id[0] === 'r' && kind === 'read' && /items/.test(path) && !names;
  for (const ask of chance(0.3) ? steps.flatMap((step) => step.ask ?? []).filter(mayBeDownload) : [])
    if (chance(0.3)) Object.assign(ask, { kind: 'download', abortAfter: undefined });
}

/** `possible` leaves out the faults that a stage cannot make. */
export function storyOf(seed, possible = FAULTS) {
  const random = randomFor(seed, 'story');
  const { pick, chance } = random;
  const machine = {
    engine: pick(['chromium', 'chromium', 'firefox', 'webkit']),
    protocol: pick(['h2', 'http/1.1']),
    roundTripMs: pick([4, 40, 300]),
    hopMs: pick([0.5, 2, 10]),
  };
  const share = pick([0, 0.2, 0.2, 0.2, 0.4, 0.4, 0.4, 0.7, 0.7, 1]);
  const faults = possible.filter((fault) => chance(share) && (fault !== 'wipe' || machine.engine === 'chromium'));
  const story = {
    seed,
    // A slow hop makes a request late, and a late one rightly gets a copy.
    machine: faults.length ? machine : { ...machine, hopMs: 0.5 },
    faults,
    options: optionsBy(random),
    hasTokens: faults.includes('expire') || chance(0.2),
    firstUser: pick([...USERS, null]),
    /** Whether the steps wait for the first `register`. */
    awaitsWorker: chance(0.8),
    steps: Array.from({ length: STEPS }, (_, index) => stepBy(random, `r${index}`, faults)),
  };
  if (faults.length) story.steps.unshift(...openingOf(seed, story.firstUser));
  if (faults.length) inTheField(story);
  if (faults.length) withOfflineData(story);
  if (faults.length && seed % 5 === 3) withRestart(story);
  return story;
}
