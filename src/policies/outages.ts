import type { Call } from '../core/call.js';
import { type Clock, waitFor } from '../core/clock.js';
import { RecentMap } from '../core/recent-map.js';
import { patienceOf, shortBackoff, steepBackoff } from './backoff.js';

/** An endpoint is down once this many requests have failed with no answer between; an origin, this many endpoints. */
const WITNESSES = 3;
/** One failed probe may be at fault itself, so a request gives up only after a second. */
const VERDICTS = 2;
/** A probe that is silent for this long, beyond its backoff, is replaced. */
const PROBE_SILENCE = 3000;

type News = 'recovered' | 'probe-failed' | 'probe-changed';

/** The failures of an origin or an endpoint since its last good answer. */
interface Trouble {
  witnesses: Set<string>;
  listeners: Set<(news: News) => void>;
  probe?: Patient;
  over?: boolean;
}

/** One run of retries. */
export interface Patient {
  /** Reports a failure. */
  failed(): void;
  /** Waits until the next retry is due. Resolves `false` if the outage has outlasted this request's patience. */
  waitForTurn(failures: number, jitter: number): Promise<boolean>;
  leave(): void;
}

export interface Outages {
  answered(call: Call): void;
  admit(call: Call): Patient;
}

const tell = (trouble: Trouble, news: News): void => [...trouble.listeners].forEach((listener) => listener(news));

/** Decides when retries go. While everything fails, one request probes and the others wait for its verdict. */
export function createOutages(clock: Clock): Outages {
  const troubles = new RecentMap<string, Trouble>(1000);

  function witness(key: string, name: string): Trouble {
    const trouble = troubles.get(key) ?? { witnesses: new Set(), listeners: new Set() };
    if (trouble.witnesses.size < WITNESSES) trouble.witnesses.add(name);
    troubles.set(key, trouble);
    return trouble;
  }

  function admit(call: Call): Patient {
    const { retry } = call.options;
    let origin: Trouble;
    let endpoint: Trouble;
    let probing: Trouble | undefined;
    let failedAt = 0;
    let patientUntil: number | undefined;
    let hasWaited = false;
    let verdicts = 0;

    const outOfPatience = (): boolean => clock.now() >= patientUntil!;

    const nextNews = (ms: number, ...sources: Trouble[]): Promise<News | undefined> =>
      waitFor<News>(clock, ms, call.signal, (deliver) => {
        sources.forEach(({ listeners }) => listeners.add(deliver));
        return () => sources.forEach(({ listeners }) => listeners.delete(deliver));
      });

    function leave(): void {
      if (probing?.probe !== patient) return;
      probing.probe = undefined;
      tell(probing, 'probe-changed');
    }

    function becomeProbe(down: Trouble): void {
      if (down.probe === patient) return;
      leave();
      probing = down;
      down.probe = patient;
      tell(down, 'probe-changed');
    }

    function startAfresh(): true {
      leave();
      patientUntil = undefined;
      hasWaited = false;
      verdicts = 0;
      return true;
    }

    async function waitForTurn(failures: number, jitter: number): Promise<boolean> {
      if (hasWaited && outOfPatience()) return false;
      await waitFor(clock, shortBackoff(retry, failures) * jitter, call.signal);

      let dueAt = failedAt + steepBackoff(retry, failures) * jitter;
      let probeIsSilent = false;
      for (;;) {
        if (endpoint.over) return startAfresh();
        const down = [origin, endpoint].find(({ over, witnesses }) => !over && witnesses.size >= WITNESSES);
        if (!down && hasWaited) return startAfresh();
        if (verdicts >= VERDICTS) return false;

        if (down?.probe && down.probe !== patient && !probeIsSilent) {
          leave();
          hasWaited = true;
          const { probe } = down;
          const news = await nextNews(retry.maxBackoff + PROBE_SILENCE, down, endpoint);
          if (news === 'probe-failed' && outOfPatience()) verdicts++;
          probeIsSilent = !news && down.probe === probe;
          // A request that takes over as the probe has done its waiting; it only keeps the probes apart.
          dueAt = clock.now() + (retry.maxBackoff / 5) * jitter;
          continue;
        }

        if (down) becomeProbe(down);
        probeIsSilent = false;
        if (hasWaited) dueAt = Math.min(dueAt, clock.now() + (retry.maxBackoff / 5) * jitter);
        const remaining = dueAt - clock.now();
        if (remaining <= 0) return true;
        const news = await nextNews(remaining, endpoint, down ?? endpoint);
        if (!news) return true;
        if (news === 'recovered') return startAfresh();
      }
    }

    const patient: Patient = {
      failed() {
        failedAt = clock.now();
        patientUntil ??= failedAt + patienceOf(call.options);
        origin = witness(call.origin, call.endpoint);
        endpoint = witness(call.endpoint, call.id);
        if (probing?.probe === patient) tell(probing, 'probe-failed');
      },
      waitForTurn,
      leave,
    };
    return patient;
  }

  return {
    admit,
    answered(call) {
      for (const key of [call.endpoint, call.origin]) {
        const trouble = troubles.get(key);
        if (!trouble) continue;
        troubles.delete(key);
        trouble.over = true;
        tell(trouble, 'recovered');
      }
    },
  };
}
