import { type Answer, type Call, headersOf, type Policy } from '../core/call.js';
import { finallyAfterBody, onAbort } from '../core/signals.js';
import type { WriteLog } from '../core/write-log.js';

interface Passenger {
  resolve(answer: Answer): void;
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
    const { credentials, mode, redirect, cache, integrity } = call.request;
    const identity = [
      call.url,
      [...headersOf(call)],
      credentials,
      mode,
      redirect,
      cache,
      integrity,
      call.options,
      call.priority,
    ];
    // A read that follows a write, or a change of user, must not get an answer from before it.
    return JSON.stringify([identity, writes.version(call.url), userEpoch()]);
  }

  return (next) => {
    async function fly(key: string, flight: Flight, call: Call): Promise<void> {
      const { passengers, controller } = flight;
      const onSetback = (answer?: Answer): void =>
        passengers.forEach((passenger) => passenger.call.onSetback?.(answer));
      try {
        const answer = await next({ ...call, signal: controller.signal, onSetback });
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
      const landed = new Promise<Answer>((resolve, reject) => (passenger = { resolve, reject, call }));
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

      const answer = await finallyAfterBody(landed, stopListening);
      return { ...answer, close: answer.ended && leave };
    };
  };
}
