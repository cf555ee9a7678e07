// The faults that `simulate` injects. They take the network's place, so all else reacts to them as to real ones.
import type { Answer } from '../../../src/core/answer.js';
import type { Call } from '../../../src/core/call.js';
import { urlTest } from '../../../src/core/config/match.js';
import type { Transport } from '../../../src/core/feature.js';
import { responseOf } from '../../../src/core/http/body-stream.js';
import { deferred, untilAborted } from '../../../src/core/signals.js';
import type { Fault, FaultRule } from '../../../src/protocol/inspection.js';
import { scope } from '../scope.js';
import type { Simulation } from '../store/schema.js';
import type { State } from '../store/state.js';

export interface Faults {
  /** With no rules, ends the simulation of this id. With no id either, all of the page's. */
  set(client: string, id?: string, rules?: FaultRule[]): Promise<unknown>;
  inject(transport: Transport): Transport;
  /** Whether every open page is simulating a gap. The probe speaks for all of them, so it can fail only then. */
  areAllOffline(): Promise<boolean> | false;
}

const reset = (): TypeError => new TypeError('The network error is simulated.');

async function cutInHalf({ response }: Answer): Promise<Answer> {
  const reader = response.body?.getReader();
  if (!reader) throw reset();
  const { value = new Uint8Array() } = await reader.read();
  reader.cancel().catch(() => {});
  const body = new ReadableStream({
    start: (controller) => controller.enqueue(value.subarray(0, value.length >> 1)),
    pull: (controller) => controller.error(reset()),
  });
  return { response: responseOf(body, response, { url: response.url }) };
}

export function createFaults(state: State): Faults {
  const all = (): Simulation[] => state.values.simulations ?? [];
  let changed = deferred();

  const ownOf = (call: Call): Simulation[] =>
    all().filter(({ client }) => client === (call.client ?? call.simulatedFor));

  function faultFor(call: Call): Fault | undefined {
    const { url } = call;
    const rules = ownOf(call).flatMap((simulation) => simulation.rules);
    const rule = rules.find(
      ({ match, times, rate = 1 }) =>
        times !== 0 && urlTest(match, location.origin)(new URL(url)) && Math.random() < rate,
    );
    if (!rule?.times) return rule?.fault;
    rule.times--;
    void state.update({ simulations: all() });
    return rule.fault;
  }

  async function play(fault: Fault, call: Call, send: () => Promise<Answer>): Promise<Answer> {
    if (fault === 'cut') return cutInHalf(await send());
    if (typeof fault === 'number')
      return { response: new Response(`The status ${fault} is simulated.`, { status: fault }) };
    const own = ownOf(call);
    while (fault === 'hang' && own.every((simulation) => all().includes(simulation)))
      await untilAborted(changed.promise, call.signal);
    throw reset();
  }

  const isGap = ({ rules }: Simulation): boolean =>
    rules.some(({ fault, times }) => fault === 'offline' && times !== 0);

  async function sendUnderFaults(call: Call, send: () => Promise<Answer>): Promise<Answer> {
    // A closed page does not always say so, and its stored writes must not go on failing.
    for (const client of new Set(all().map((one) => one.client)))
      if (!(await scope.clients.get(client))) void faults.set(client);
    const fault = faultFor(call);
    return fault ? play(fault, call, send) : send();
  }

  const faults: Faults = {
    async set(client, id, rules) {
      const others = all().filter((one) => one.client !== client || (id !== undefined && one.id !== id));
      if (!rules && others.length === all().length) return;
      const saving = state.update({ simulations: [...others, ...(rules ? [{ client, id: id!, rules }] : [])] });
      changed.resolve();
      changed = deferred();
      await saving;
    },
    inject: (transport) => (call, init) => {
      const send = (): Promise<Answer> => transport(call, init);
      return state.values.simulations?.length ? sendUnderFaults(call, send) : send();
    },
    areAllOffline: () =>
      all().some(isGap) &&
      scope.clients
        .matchAll()
        .then(
          (open) => open.length > 0 && open.every(({ id }) => all().some((one) => one.client === id && isGap(one))),
        ),
  };
  return faults;
}
