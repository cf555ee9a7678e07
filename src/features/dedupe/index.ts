import type { Answer } from '../../core/answer.js';
import { type Call, headersOf, type Policy } from '../../core/call.js';
import type { Feature } from '../../core/feature.js';
import { credentialOf } from '../../core/identity/credentials.js';
import { finallyAfterBody, onAbort } from '../../core/signals.js';
import type { WriteLog } from '../../core/write-log.js';

interface Waiter {
  /** With no answer, it must ask for its own. */
  resolve(answer?: Answer): void;
  reject(error: unknown): void;
  call: Call;
}

interface Flight {
  waiters: Set<Waiter>;
  controller: AbortController;
}

const mayShare = ({ options, request, session }: Call): boolean =>
  options.dedupe && request.method === 'GET' && request.mode !== 'navigate' && !session.hasEnded();

/** Lets identical GETs share one answer. The shared request is aborted only when every caller has left. */
function dedupe({ writes }: { writes: WriteLog }): Policy {
  const flights = new Map<string, Flight>();

  function keyOf(call: Call): string {
    const { credentials, mode, redirect, cache, integrity, destination, url } = call.request;
    const identity = [
      call.url,
      // A worker or a module takes its own address from the response, fragment included.
      destination && url,
      [...headersOf(call)],
      credentials,
      mode,
      redirect,
      cache,
      integrity,
      call.options,
      call.priority,
      call.renewed,
    ];
    // A read that follows a write, or a change of user, must not get an answer from before it.
    return JSON.stringify([identity, writes.version(call), call.session.id]);
  }

  return (next) => {
    async function fly(key: string, flight: Flight, call: Call): Promise<void> {
      const { waiters, controller } = flight;
      const onSetback = (answer?: Answer): void => waiters.forEach((waiter) => waiter.call.onSetback?.(answer));
      try {
        const answer = await next({ ...call, signal: controller.signal, onSetback });
        // Callers that show no credential may be strangers, and a new cookie would sign them all in as one.
        if (answer.response.headers.has('set-cookie') && !credentialOf(call)) {
          for (const stranger of [...waiters].slice(1)) {
            waiters.delete(stranger);
            stranger.resolve();
          }
        }
        let remaining = waiters.size;
        for (const { resolve } of waiters) {
          resolve({ ...answer, response: --remaining ? answer.response.clone() : answer.response });
        }
      } catch (error) {
        for (const { reject } of waiters) reject(error);
      } finally {
        if (flights.get(key) === flight) flights.delete(key);
      }
    }

    async function share(call: Call): Promise<Answer> {
      call.signal.throwIfAborted();

      const key = keyOf(call);
      const joined = flights.get(key);
      const flight = joined ?? { waiters: new Set(), controller: new AbortController() };
      let waiter!: Waiter;
      const landed = new Promise<Answer | undefined>((resolve, reject) => (waiter = { resolve, reject, call }));
      const leave = (): void => {
        waiter.reject(call.signal.reason);
        flight.waiters.delete(waiter);
        if (flight.waiters.size) return;
        if (flights.get(key) === flight) flights.delete(key);
        flight.controller.abort(call.signal.reason);
      };
      flight.waiters.add(waiter);
      const stopListening = onAbort(call.signal, leave);
      // It has no send of its own for the end of its session to wait for.
      if (joined) call.session.release(call.attempts);
      else {
        flights.set(key, flight);
        void fly(key, flight, call);
      }

      const answering = landed.then((answer) => {
        if (answer) return { ...answer, close: answer.ended && leave };
        stopListening();
        return next(call);
      });
      return finallyAfterBody(answering, stopListening);
    }

    return (call) => (mayShare(call) ? share(call) : next(call));
  };
}

export const dedupeFeature: Feature = { name: 'dedupe', start: (core) => ({ policies: { sharing: dedupe(core) } }) };
