// `cache.add`: fetches a list into the cache, and is whole or says what is missing.
import type { Call } from '../../core/call.js';
import { waitFor } from '../../core/clock.js';
import { SteadyError } from '../../core/error.js';
import type { Commander, Core } from '../../core/feature.js';
import { classify, mayBeRead } from '../../core/http/post-reads.js';
import { userChanged } from '../../core/identity/session.js';
import { RecentMap } from '../../core/recent-map.js';
import type { Progress, Wanted } from '../../protocol/download.js';
import type { AddOptions } from './add.js';
import type { Place, ResponseCache } from './response-cache.js';
import type { Claim, Shelf } from './shelf.js';
import { isOutdated } from './strategies.js';
import { createLimiter, inTurns, shareOf } from './turns.js';

const AT_ONCE = 16;
/** For an answer that was cut, or that a write overtook. The pipeline has retried any other failure. */
const TRIES = 3;
const AGAIN_MS = 500;
/** A named download that is under way tries this often during a gap, and for this long. */
const IN_GAP = { everyMs: 3000, mostMs: 3_600_000 };
const MOST_NAMED = 5;

interface Needs extends Pick<Core, 'clock' | 'network' | 'settings' | 'writes' | 'warn' | 'home'> {
  responseCache: ResponseCache;
  shelf: Shelf;
  add(call: Call, options: AddOptions): Promise<void>;
}

export interface Order {
  list: Wanted[];
  name?: string;
  /** Lets it be stopped, and given twice. */
  id?: string;
  onProgress?(progress: Progress): void;
}

export interface Downloads {
  fetch(commander: Commander, order: Order): Promise<void>;
  stop(id: string): void;
  /** Resolves once those of this name have stopped. */
  stopNamed(name: string): Promise<unknown>;
}

/** One order, while it is carried out. */
interface Run {
  claim: Claim;
  name?: string;
  signal: AbortSignal;
  /** When it last stored something. */
  heardAt?: number;
}

const stopped = (): SteadyError =>
  new SteadyError('storage', 'The download was stopped.', 'Call cache.add again to fetch the rest.');

/** Has the code of the first failure. */
function incomplete(first: SteadyError, missing: string[], total: number): SteadyError {
  const [problem] = first.message.split('\nFix: ');
  const named = missing.slice(0, MOST_NAMED).join(', ') + (missing.length > MOST_NAMED ? ' and more' : '');
  const summary = `${problem} Missing, ${missing.length} of ${total}: ${named}.`;
  return Object.assign(new SteadyError(first.code, summary, first.fix, first.cause), { missing });
}

export function createDownloads(needs: Needs): Downloads {
  const { clock, network, settings, writes, responseCache, shelf, add } = needs;
  const atOnce = (): number => shareOf(settings().maxQueue, AT_ONCE);
  const inTurn = createLimiter(atOnce);
  const running = new Map<unknown, { name?: string; controller: AbortController; work: Promise<void> }>();
  /** A page repeats a command that has had no answer, perhaps after its own word to stop. */
  const stoppedIds = new RecentMap<string, true>(1000);

  async function fetchOnce(asked: Call, run: Run): Promise<void> {
    run.signal.throwIfAborted();
    if (asked.session.hasEnded()) throw userChanged();
    const call = mayBeRead(asked) ? await classify(asked) : asked;
    const { method } = call.request;
    const { cache, maxResponseSize } = call.options;
    if (call.isWrite || (method !== 'GET' && !(cache && cache.post)))
      throw new SteadyError(
        'invalid-option',
        `${method} ${call.url} is not a read that can be cached, so it was not sent.`,
        'List only GETs, and queries whose route has cache: { post: true }.',
      );
    const old = run.name ? await responseCache.placeOf(call).find() : undefined;
    if (old && run.claim.has(old.entry) && !isOutdated(old.entry, cache, clock.now())) return;

    // Ends the transfer of one that cannot fit.
    const room = run.claim.roomFor(old?.entry);
    const isOwnLimit = maxResponseSize === false || room < maxResponseSize;
    const options = isOwnLimit ? { ...call.options, maxResponseSize: room } : call.options;
    const through = (place: Place, sent: Call): Place => run.claim.placeFor(place, sent, old?.entry);
    await add({ ...call, options, signal: run.signal }, { through, isRenewed: true }).catch((error: SteadyError) => {
      throw isOwnLimit && error.code === 'too-large' ? run.claim.refuse() : error;
    });
    run.heardAt = clock.now();
  }

  async function fetchOne(makeCall: () => Call, run: Run): Promise<void> {
    for (let tries = 1; ;) {
      const call = makeCall();
      const version = writes.version(call);
      try {
        return await inTurn(() => fetchOnce(call, run));
      } catch (error) {
        const { code } = error as SteadyError;
        if (run.signal.aborted || call.session.hasEnded() || run.claim.refusal) throw error;
        const mayWait = run.name && call.options.waitForNetwork && clock.now() - run.heardAt! < IN_GAP.mostMs;
        const isInGap = mayWait && code === 'network' && network.gaps.isOpen;
        const wasCut = code === 'network' && call.attempts.isAnyAnswered && call.attempts.hasMore;
        const wasOvertaken = code === 'storage' && (writes.version(call) !== version || writes.isWriteOpen(call));
        if (!isInGap && !((wasCut || wasOvertaken) && tries++ < TRIES)) throw error;
        await waitFor(clock, isInGap ? IN_GAP.everyMs : AGAIN_MS, run.signal);
      }
    }
  }

  async function carryOut(commander: Commander, order: Order, controller: AbortController): Promise<void> {
    const { list, name, onProgress } = order;
    const { session, callFor } = commander;
    const run: Run = { name, signal: controller.signal, claim: await shelf.claim(session, name) };
    const missing = new Set(list.keys());
    const report = (): void => onProgress?.({ done: list.length - missing.size, total: list.length });
    let failure: SteadyError | undefined;

    async function fetchAt(index: number): Promise<void> {
      const wanted = list[index]!;
      try {
        await fetchOne(() => callFor(...wanted), run);
        missing.delete(index);
        report();
      } catch (error) {
        const { code } = error as SteadyError;
        failure ??= session.hasEnded() ? userChanged() : (error as SteadyError);
        // The rest would fare the same.
        const isHopeless = session.hasEnded() || run.claim.refusal || (code === 'network' && network.gaps.isOpen);
        if (isHopeless) controller.abort(failure);
      }
    }

    report();
    await inTurns([...missing], atOnce(), async (index) => run.signal.aborted || fetchAt(index));
    const lacking = await run.claim.settle();
    if (!missing.size && !run.claim.refusal) return;
    const urls = list.flatMap(([url], index) => (missing.has(index) || lacking.has(url) ? url : []));
    throw incomplete(run.claim.refusal ?? failure ?? stopped(), urls, list.length);
  }

  return {
    async fetch(commander, order) {
      const { id = order, name } = order;
      if (stoppedIds.has(id as string)) throw stopped();
      if (!running.has(id)) {
        const controller = new AbortController();
        const work = carryOut(commander, order, controller).finally(() => running.delete(id));
        running.set(id, { name, controller, work });
      }
      return running.get(id)!.work;
    },
    stop(id) {
      stoppedIds.set(id, true);
      running.get(id)?.controller.abort(stopped());
    },
    stopNamed(name) {
      const named = [...running.values()].filter((run) => run.name === name);
      for (const { controller } of named) controller.abort(stopped());
      return Promise.allSettled(named.map(({ work }) => work));
    },
  };
}
