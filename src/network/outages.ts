import type { Call } from '../core/call.js';
import { type Clock, waitFor } from '../core/clock.js';
import { RecentMap } from '../core/recent-map.js';
import { patienceOf, shortBackoff, steepBackoff } from './backoff.js';

/** An endpoint is down once this many requests have failed with no answer between; an origin, this many endpoints. */
const WITNESSES = 2;
/** One failed probe may be at fault itself, so a request gives up only after a second. */
const VERDICTS = 2;
/** A probe that is silent for this long, beyond its backoff, counts as failed and is replaced. */
const PROBE_SILENCE = 3000;

/** The failures of an origin or an endpoint since its last good answer. */
interface Trouble {
  witnesses: Set<string>;
  /** Told of every change, and whether it is that a probe failed. */
  listeners: Set<(probeFailed: boolean) => void>;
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
  /** Whether it has an attempt on the network, and not only in the queue. */
  isOut(): boolean;
}

export interface Outages {
  answered(call: Call): void;
  admit(call: Call): Patient;
  /** It was the network, not the servers: every retry is due. */
  dismiss(): void;
}

const tell = (trouble: Trouble, probeFailed = false): void =>
  trouble.listeners.forEach((listener) => listener(probeFailed));

const isDown = ({ over, witnesses }: Trouble): boolean => !over && witnesses.size >= WITNESSES;

/** Decides when retries go. While everything fails, one request probes and the others wait for its verdict. */
export function createOutages(clock: Clock): Outages {
  const troubles = new RecentMap<string, Trouble>(1000);

  function witness(key: string, name: string): Trouble {
    const trouble = troubles.get(key) ?? { witnesses: new Set(), listeners: new Set() };
    if (!isDown(trouble)) trouble.witnesses.add(name);
    troubles.set(key, trouble);
    return trouble;
  }

  function admit(call: Call): Patient {
    const { retry } = call.options;
    let origin: Trouble;
    let endpoint: Trouble;
    let probing: Trouble | undefined;
    let patientUntil = 0;
    let hasWaited = false;

    const outOfPatience = (): boolean => clock.now() >= patientUntil;

    function leave(): void {
      if (probing?.probe === patient) {
        probing.probe = undefined;
        tell(probing);
      }
      probing = undefined;
    }

    async function waitForTurn(failures: number, jitter: number): Promise<boolean> {
      if (hasWaited && outOfPatience()) return false;
      let dueAt = clock.now() + steepBackoff(retry, failures) * jitter;
      patientUntil ||= clock.now() + patienceOf(call.options);
      await waitFor(clock, shortBackoff(retry, failures) * jitter, call.signal);

      for (let verdicts = 0; verdicts < VERDICTS;) {
        const down = [origin, endpoint].find(isDown);
        if (endpoint.over || (hasWaited && !down)) {
          leave();
          patientUntil = 0;
          hasWaited = false;
          return true;
        }
        if (down !== probing) leave();
        const probe = down ? (down.probe ??= patient) : patient;
        const nextNews = (ms: number): Promise<boolean | undefined> =>
          waitFor<boolean>(clock, ms, call.signal, (deliver) => {
            const sources = [endpoint, down];
            sources.forEach((trouble) => trouble?.listeners.add(deliver));
            return () => sources.forEach((trouble) => trouble?.listeners.delete(deliver));
          });

        if (probe === patient) {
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

    const patient: Patient = {
      failed() {
        origin = witness(call.origin, call.endpoint);
        endpoint = witness(call.endpoint, call.id);
        if (probing) tell(probing, true);
      },
      waitForTurn,
      leave,
      isOut: () => call.attempts.isAnyAlive,
    };
    return patient;
  }

  function end(key: string): void {
    const trouble = troubles.get(key);
    if (!trouble) return;
    troubles.delete(key);
    trouble.over = true;
    tell(trouble);
  }

  return {
    admit,
    answered: ({ endpoint, origin }) => [endpoint, origin].forEach(end),
    dismiss: () => [...troubles.keys()].forEach(end),
  };
}
