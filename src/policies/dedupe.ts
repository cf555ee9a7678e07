import { type Answer, type Call, headersOf, type Policy } from '../core/call.js';
import { finallyAfterBody, onAbort } from '../core/signals.js';
import type { WriteLog } from '../core/write-log.js';
import { credentialOf } from '../http/credentials.js';

interface Passenger {
  /** With no answer, it must ask for its own. */
  resolve(answer?: Answer): void;
  reject(error: unknown): void;
  call: Call;
}

interface Flight {
  passengers: Set<Passenger>;
  controller: AbortController;
}

/** Lets identical GETs share one answer. The shared request is aborted only when every caller has left. */
export function dedupe({ writes, userEpoch }: { writes: WriteLog; userEpoch(): number }): Policy {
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
      call.generation,
      call.renewed?.names,
    ];
    // A read that follows a write, or a change of user, must not get an answer from before it.
    return JSON.stringify([identity, writes.version(call), userEpoch()]);
  }

  return (next) => {
    async function fly(key: string, flight: Flight, call: Call): Promise<void> {
      const { passengers, controller } = flight;
      const onSetback = (answer?: Answer): void =>
        passengers.forEach((passenger) => passenger.call.onSetback?.(answer));
      try {
        const answer = await next({ ...call, signal: controller.signal, onSetback });
        // Callers that show no credential may be strangers, and a new cookie would sign them all in as one.
        if (answer.response.headers.has('set-cookie') && !credentialOf(call)) {
          for (const stranger of [...passengers].slice(1)) {
            passengers.delete(stranger);
            stranger.resolve();
          }
        }
        let remaining = passengers.size;
        for (const { resolve } of passengers) {
          resolve({ ...answer, response: --remaining ? answer.response.clone() : answer.response });
        }
      } catch (error) {
        for (const { reject } of passengers) reject(error);
      } finally {
        if (flights.get(key) === flight) flights.delete(key);
      }
    }

    return async (call) => {
      if (!call.options.dedupe || call.request.method !== 'GET' || call.request.mode === 'navigate') return next(call);
      call.signal.throwIfAborted();

      const key = keyOf(call);
      const joined = flights.get(key);
      const flight = joined ?? { passengers: new Set(), controller: new AbortController() };
      let passenger!: Passenger;
      const landed = new Promise<Answer | undefined>((resolve, reject) => (passenger = { resolve, reject, call }));
      const leave = (): void => {
        passenger.reject(call.signal.reason);
        flight.passengers.delete(passenger);
        if (flight.passengers.size) return;
        if (flights.get(key) === flight) flights.delete(key);
        flight.controller.abort(call.signal.reason);
      };
      flight.passengers.add(passenger);
      const stopListening = onAbort(call.signal, leave);
      if (!joined) {
        flights.set(key, flight);
        void fly(key, flight, call);
      }

      const answering = landed.then((answer) => {
        if (answer) return { ...answer, close: answer.ended && leave };
        stopListening();
        return next(call);
      });
      return finallyAfterBody(answering, stopListening);
    };
  };
}
