// The one owner of whether a server is down: while it is being retried, and for a while after it has been given up.
import type { Call } from '../call.js';
import { type Clock, waitFor } from '../clock.js';
import { RecentMap } from '../recent-map.js';
import { patienceOf, shortBackoff, steepBackoff } from './backoff.js';

/** An endpoint is down once this many requests have failed with no answer between; an origin, this many endpoints. */
const SOURCES_OF_OUTAGE = 2;
/** One failed probe may be at fault itself, so a request gives up only after a second. */
const VERDICTS = 2;
/** A probe that is silent for this long, beyond its backoff, counts as failed and is replaced. */
const PROBE_SILENCE = 3000;
/** Apps retry too, and a blocked tracker stays blocked. So what has spent all its attempts counts as down for this long. */
const GIVEN_UP_MS = 60_000;
const EVERY_URL = '*';

/** The failures of an origin or an endpoint since its last good answer. */
interface Failures {
  /** The endpoints of an origin that have failed, or the requests to an endpoint. */
  sources: Set<string>;
  /** Told of every change, and whether it is that a probe failed. */
  listeners: Set<(probeFailed: boolean) => void>;
  probe?: RetryRun;
  over?: boolean;
}

/** One run of retries. */
export interface RetryRun {
  /** Reports a failure. */
  failed(): void;
  /** Waits until the next retry is due. Resolves `false` if the outage has outlasted this request's patience. */
  waitForTurn(failures: number, jitter: number): Promise<boolean>;
  leave(): void;
  /** Whether it has an attempt on the network, and not only in the queue. */
  isOut(): boolean;
}

export interface Outages {
  answered(call: Call): void;
  admit(call: Call): RetryRun;
  /** The request has spent all its attempts. */
  giveUp(call: Call, metNetworkError: boolean): void;
  /** Whether a request for the same thing has just spent all its attempts. */
  isGivenUp(call: Call): boolean;
  /** Whether it is for a third party that fails while the network works. */
  isOutOfReach(call: Call): boolean;
  /** Whether a send to this origin has failed in the last minute. */
  hasFailedLately(origin: string): boolean;
  /** The failures have turned out to be a gap in the network, or a restart of this origin, and are waited out as that. */
  dismiss(origin?: string): void;
}

const tell = (record: Failures, probeFailed = false): void =>
  record.listeners.forEach((listener) => listener(probeFailed));

const isDown = ({ over, sources }: Failures): boolean => !over && sources.size >= SOURCES_OF_OUTAGE;

/** Decides when retries go. While everything fails, one request probes and the others wait for its verdict. */
export function createOutages(clock: Clock, home?: string): Outages {
  // Both are by endpoint or origin.
  const failing = new RecentMap<string, Failures>(1000);
  const givenUpAt = new RecentMap<string, RecentMap<string, number>>(200);
  const failedAt = new RecentMap<string, number>(200);

  const wasGivenUp = (key: string, url: string): boolean =>
    clock.now() - (givenUpAt.get(key)?.get(url) ?? -Infinity) < GIVEN_UP_MS;
  const isOutOfReach = ({ endpoint, origin }: Call): boolean =>
    wasGivenUp(endpoint, EVERY_URL) || wasGivenUp(origin, EVERY_URL);
  const isGivenUp = (call: Call): boolean => wasGivenUp(call.endpoint, call.url) || isOutOfReach(call);

  function giveUp(call: Call, metNetworkError: boolean): void {
    if (isGivenUp(call)) return;
    const isThirdParty = metNetworkError && !call.attempts.isAnyAnswered && call.origin !== home;
    for (const key of isThirdParty ? [call.endpoint, call.origin] : [call.endpoint]) {
      const byUrl = givenUpAt.get(key) ?? new RecentMap<string, number>(200);
      givenUpAt.set(key, byUrl.set(isThirdParty ? EVERY_URL : call.url, clock.now()));
    }
  }

  function noteFailure(key: string, name: string): Failures {
    const record = failing.get(key) ?? { sources: new Set(), listeners: new Set() };
    if (!isDown(record)) record.sources.add(name);
    failing.set(key, record);
    return record;
  }

  function admit(call: Call): RetryRun {
    const { retry } = call.options;
    let origin: Failures;
    let endpoint: Failures;
    let probing: Failures | undefined;
    let givesUpAt = 0;
    let hasWaited = false;

    const outOfPatience = (): boolean => clock.now() >= givesUpAt;

    function leave(): void {
      if (probing?.probe === run) {
        probing.probe = undefined;
        tell(probing);
      }
      probing = undefined;
    }

    async function waitForTurn(failures: number, jitter: number): Promise<boolean> {
      if (hasWaited && outOfPatience()) return false;
      let dueAt = clock.now() + steepBackoff(retry, failures) * jitter;
      givesUpAt ||= clock.now() + patienceOf(call.options);
      await waitFor(clock, shortBackoff(retry, failures) * jitter, call.signal);

      for (let verdicts = 0; verdicts < VERDICTS;) {
        const down = [origin, endpoint].find(isDown);
        if (endpoint.over || (hasWaited && !down)) {
          leave();
          givesUpAt = 0;
          hasWaited = false;
          return true;
        }
        if (down !== probing) leave();
        const probe = down ? (down.probe ??= run) : run;
        const nextNews = (ms: number): Promise<boolean | undefined> =>
          waitFor<boolean>(clock, ms, call.signal, (deliver) => {
            const sources = [endpoint, down];
            sources.forEach((record) => record?.listeners.add(deliver));
            return () => sources.forEach((record) => record?.listeners.delete(deliver));
          });

        if (probe === run) {
          probing = down;
          if (dueAt <= clock.now()) return true;
          await nextNews(dueAt - clock.now());
          continue;
        }

        hasWaited = true;
        const probeFailed = await nextNews(retry.maxBackoff + PROBE_SILENCE);
        if (probeFailed === undefined && down!.probe === probe) down!.probe = undefined;
        if ((probeFailed ?? probe.isOut()) && outOfPatience()) verdicts++;
        // A request that takes over as the probe has done its waiting; it only keeps the probes apart.
        dueAt = clock.now() + (retry.maxBackoff / 5) * jitter;
      }
      return false;
    }

    const run: RetryRun = {
      failed() {
        failedAt.set(call.origin, clock.now());
        origin = noteFailure(call.origin, call.endpoint);
        endpoint = noteFailure(call.endpoint, call.id);
        if (probing) tell(probing, true);
      },
      waitForTurn,
      leave,
      isOut: () => call.attempts.isAnyAlive,
    };
    return run;
  }

  function end(key: string): void {
    const record = failing.get(key);
    if (!record) return;
    failing.delete(key);
    record.over = true;
    tell(record);
  }

  return {
    admit,
    giveUp,
    isGivenUp,
    isOutOfReach,
    answered({ endpoint, origin }) {
      for (const key of [endpoint, origin]) {
        givenUpAt.delete(key);
        end(key);
      }
    },
    hasFailedLately: (origin) => clock.now() - failedAt.get(origin)! < GIVEN_UP_MS,
    dismiss: (origin) =>
      [...failing.keys()].filter((key) => !origin || key === origin || key.includes(` ${origin}/`)).forEach(end),
  };
}
