// The app's plugins as policies. With none, there is no policy.
import type { Answer } from '../answer.js';
import { type Call, chain, type Handler, type Policy } from '../call.js';
import { waitFor } from '../clock.js';
import type { Core } from '../feature.js';
import { isRepeatable } from '../http/methods.js';
import { jitter, steepBackoff } from '../network/backoff.js';
import { featureOf, type Hooks } from './extensions.js';
import { type HookName, type HookNeeds, HookRun } from './hook-run.js';
import type { Plugin } from './types.js';

interface Needs extends HookNeeds, Pick<Core, 'network' | 'random'> {
  plugins: Plugin[];
}

function hooksNamed(hook: HookName, needs: Needs): Policy | undefined {
  const policies = needs.plugins
    .filter((plugin) => plugin[hook])
    .map(
      (plugin): Policy =>
        (next) =>
        (call) =>
          new HookRun(needs, plugin, hook, next, call).run(),
    );
  return policies.length ? (next) => chain(policies, next) : undefined;
}

/** What a `request` hook has marked is past the retries. A write has left its place in the order, so only a read goes again. */
async function repeatingMarked({ network, random }: Needs, next: Handler, first: Call): Promise<Answer> {
  const { attempts, retry } = first.options;
  for (let call = first, runs = 1; ; runs++) {
    const answer = await next(call);
    const { retryableBy, attempt = 0, response } = answer;
    const mayRepeat = retry.enabled && !call.isWrite && isRepeatable(call) && Math.max(runs, attempt) < attempts;
    if (retryableBy !== 'request' || !mayRepeat) return answer;
    answer.close?.();
    const delay = Math.round(steepBackoff(retry, runs) * jitter(random));
    call.emit('retry', { attempt: answer.attempt, status: response.status, delay });
    await waitFor(network.clock, delay, call.signal);
    call = { ...call, attempts: call.attempts.successor(), earlyFailure: undefined };
  }
}

function requestHooks(needs: Needs): Policy | undefined {
  const hooks = hooksNamed('request', needs);
  return (
    hooks &&
    ((next) => {
      const hooked = hooks(next);
      return (call) => repeatingMarked(needs, hooked, call);
    })
  );
}

export function hooksOf(given: readonly Plugin[] = []): Hooks | undefined {
  const plugins = given.filter((plugin) => !featureOf(plugin));
  if (!plugins.length) return undefined;
  return (core, holdBody) => {
    const needs = { ...core, holdBody, plugins };
    return { request: requestHooks(needs), attempt: hooksNamed('attempt', needs) };
  };
}
