import {
  check,
  checkOptions,
  configRules,
  either,
  matchRule,
  requestRules,
  textRule,
  userRule,
} from '../core/config/check.js';
import type { Match } from '../core/config/options.js';
import { networkError, notInOutbox, SteadyError } from '../core/error.js';
import { emptyStats } from '../core/events.js';
import { addToCache, checkIgnoredHeaders } from './cache.js';
import { ask, askFor, askPipeline, askWhenReady, errorOf, isKnownWorker, workersHere } from './channel.js';
import { listen, subscribe } from './connection.js';
import { outdateEarly } from './early.js';
import { keepLoadedFiles, update } from './offline.js';
import { assertOutboxServed, changeOf } from './outbox.js';
import { plain } from './plain.js';
import { fetchTagged, isRelaying, keyOfFetch, signalOf } from './relay-fetch.js';
import { inactiveReason, isActive, isOff, nextId, pageState, session } from './session.js';
import { findInstalled, isRealPage } from './standing.js';
import type { Steady } from './steady.js';
import { isUnique } from './untagged.js';
import { confirmStatement, isControlled, repeatStatement, stateUser } from './user.js';

/** Before `register` has resolved: whether there is a worker that may still be working for the previous user. */
async function findsWorker(): Promise<boolean> {
  repeatStatement();
  if (session.reason !== 'pending' || !workersHere()) return false;
  // After a hard reload it has yet to take control of this page.
  if (!isControlled() && (await navigator.serviceWorker.getRegistration().catch(() => {}))?.active)
    await session.registered;
  return isActive() || (isControlled() && (session.isAttached || isKnownWorker(navigator.serviceWorker.controller!)));
}

function checked(match?: Match): Match | undefined {
  if (match !== undefined) check(match, 'match', matchRule);
  return match;
}

export const steady: Steady = {
  get active() {
    return !inactiveReason();
  },
  get reason() {
    return inactiveReason();
  },
  get status() {
    return session.status;
  },
  subscribe,
  update,
  async fetch(input, init, options = {}) {
    checkOptions(options, requestRules);
    checkIgnoredHeaders(options);
    assertOutboxServed(options);
    options = plain(options);
    const id = nextId();
    const madeAt = Date.now();
    const key = isRelaying() && !Object.keys(options).length ? keyOfFetch(input, init) : undefined;
    const isTagged = isRelaying() ? !(key && isUnique(key)) : !isOff() && (session.inPage || session.handOver);
    try {
      return await (isTagged ? fetchTagged(fetch, input, init, { id, options }) : fetch(input, init));
    } catch (error) {
      signalOf(input, init)?.throwIfAborted();
      if (session.inPage && error instanceof SteadyError) throw error;
      const failure = await askWhenReady('failure', id, key, madeAt);
      throw failure ? errorOf(failure, error) : networkError(error);
    }
  },
  async configure(config) {
    checkOptions(config, configRules);
    checkIgnoredHeaders(config);
    assertOutboxServed(config);
    config = plain(config);
    Object.assign(session.setup, config);
    await askWhenReady('configure', config);
    if (config.offline && isActive()) await keepLoadedFiles();
  },
  on: listen,
  stats: async () => (await askWhenReady('stats')) ?? emptyStats(),
  async setUser(user) {
    check(user, 'user', userRule);
    stateUser(user);
    if (session.inPage) return void (await askPipeline('setUser', user, pageState()));
    if (!isActive() && !(await findsWorker())) return;
    const lostFiles = await confirmStatement();
    // With no user, the cookies may still be the last one's.
    if (lostFiles && user && isActive()) void keepLoadedFiles(true).catch(() => {});
  },
  cache: {
    stats: async () => (await askWhenReady('cacheStats')) ?? { entries: 0, bytes: 0, hits: 0, misses: 0 },
    async clear(match) {
      outdateEarly();
      await askWhenReady('cacheClear', checked(match));
    },
    add: addToCache,
    downloads: async () => (await askWhenReady('cacheDownloads')) ?? [],
    remove: async (name) => check(name, 'name', textRule) && askWhenReady('cacheRemove', name),
  },
  outbox: {
    list: async () => (await askWhenReady('outboxList')) ?? [],
    async request(id) {
      check(id, 'id', textRule);
      const parts = await askWhenReady('outboxRequest', id);
      if (!parts) throw notInOutbox(id);
      return new Request(...parts);
    },
    flush: () => askWhenReady('outboxFlush'),
    async retry(id, changes) {
      check(id, 'id', textRule);
      if (changes === undefined) return askWhenReady('outboxRetry', id);
      const { statement } = session;
      return askFor(statement, 'outboxChange', id, await changeOf(changes));
    },
    remove: async (id) => check(id, 'id', textRule) && askWhenReady('outboxRemove', id),
    clear: () => askWhenReady('outboxClear'),
    setHeaders: async (headers, match) => askWhenReady('outboxSetHeaders', [...new Headers(headers)], checked(match)),
  },
  async unregister(options = {}) {
    checkOptions(options, { force: either(true, false) });
    await askWhenReady('unregister', !!options.force);
    // A page that never registered has yet to find the worker.
    const found = !session.registered && isRealPage() ? await findInstalled() : undefined;
    if (found) await ask('unregister', !!options.force);
    session.reason = 'unregistered';
    session.inPage = undefined;
    await (found ?? session.registration)?.unregister();
  },
};
