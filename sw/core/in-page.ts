// The pipeline for a page that can have no worker. Such a page loads the worker file as a plain script.
import { withoutFragment } from '../../src/core/call.js';
import { withoutUnserved } from '../../src/core/config/plugin-options.js';
import { settingsFrom } from '../../src/core/config/settings.js';
import { SteadyError } from '../../src/core/error.js';
import type { Commander, Host } from '../../src/core/feature.js';
import { createCall } from '../../src/core/http/create-call.js';
import { isSafe } from '../../src/core/http/methods.js';
import { bytesUnlessStream } from '../../src/core/http/request-body.js';
import type { Auth } from '../../src/core/identity/auth.js';
import { Identity } from '../../src/core/identity/identity.js';
import type { Session } from '../../src/core/identity/session.js';
import { createNetwork, type Network } from '../../src/core/network/network.js';
import { probeBy } from '../../src/core/network/probe.js';
import { createPipeline } from '../../src/core/pipeline.js';
import { type FeatureList, featuresOf, namesOf } from '../../src/core/plugins/extensions.js';
import { effectOf } from '../../src/core/write-log.js';
import type { InPage, InPageNeeds } from '../../src/protocol/in-page.js';
import type { Command, Setup } from '../../src/protocol/messages.js';
import type { Tag } from '../../src/protocol/tag.js';
import { digest, monotonicClock, systemClock, uniqueId } from '../../src/system.js';
import { earlyFailureOf, judgeEarly } from './requests/early.js';
import { isTaken, type Site } from './requests/taken.js';

const CACHE_COMMANDS: Command[] = [
  'cacheStats',
  'cacheClear',
  'cacheAdd',
  'cacheDownload',
  'cacheStop',
  'cacheDownloads',
  'cacheRemove',
  'cacheList',
];

export function runInPage(list: FeatureList, needs: InPageNeeds): InPage {
  const { send, worker, user, isWatched, tell, refresh } = needs;
  const features = featuresOf(list);
  const available = namesOf(features);
  const setup = (): Setup => withoutUnserved(needs.setup(), available);
  const home = location.origin;
  const site = (): Site => ({ home, setup: setup(), policy: '' });
  const identity = new Identity({ clock: monotonicClock });
  identity.state(user());
  let settings = settingsFrom(setup(), home, true);
  let count = 0;

  const shared = { random: Math.random, home, settings: () => settings };
  const network: Network = createNetwork({
    ...shared,
    clock: monotonicClock,
    // To a sandboxed frame its own site is another origin.
    probe: probeBy(monotonicClock, (init) => send(worker, { ...init, mode: 'no-cors', redirect: 'follow' })),
    hasWorkerFile: true,
    isWatched,
    onStateChange: () => tell({ status: { network: network.gaps.state, unsent: 0 } }),
    usesHttp1: (origin) => origin.startsWith('http:') || undefined,
  });
  const auth: Auth | undefined = refresh && {
    rules: () => settings.auth,
    session: currentSession,
    refresh,
    cancel: () => tell({ cancelRefresh: true }),
  };
  const host: Host = {
    ...shared,
    transport: async ({ request }, init) => ({ response: await send(request, init) }),
    clock: systemClock,
    network,
    authOf: () => auth,
    uniqueId,
    digest,
    background: (work) => void work.catch(() => {}),
  };
  const pipeline = createPipeline(host, { features });
  for (const type of ['online', 'offline']) addEventListener(type, () => network.gaps.prompt(true));

  /** The page is asked each time, so no statement is ever on its way. */
  function currentSession(): Session {
    if (user() !== identity.user) {
      identity.state(user());
      for (const parts of pipeline.features.all) parts.onErase?.();
    }
    return identity.session!;
  }

  function partsOf(request: Request, tag: Tag = {}): Parameters<typeof createCall>[0] {
    const url = new URL(withoutFragment(request.url));
    return {
      id: `${++count}`,
      request,
      url,
      options: { ...settings.optionsFor(url, request.method, tag.options), outbox: false },
      signal: request.signal,
      session: currentSession(),
      earlyFailure: earlyFailureOf(tag),
      now: Date.now,
      isBodyWatched: needs.hearsBodies,
      listener: (event) => tell({ event }),
    };
  }

  function wrote(url: string, method = 'POST'): void {
    pipeline.order.overtake(url);
    pipeline.writes.noteChange(url, effectOf(method, settings.optionsFor(new URL(url), method)));
  }

  function leaveToBrowser(request: Request, url: string): Promise<Response> {
    if (isSafe(request.method)) return send(request);
    pipeline.order.overtake(url);
    return send(request).finally(() => wrote(url, request.method));
  }

  function configure(): void {
    settings = settingsFrom(setup(), home, true);
    network.settingsChanged();
    for (const parts of pipeline.features.all) parts.onConfigured?.();
  }

  const commander = (): Commander => ({
    clientId: '',
    session: currentSession(),
    home,
    callFor(url, init) {
      const request = new Request(url, { ...init, cache: 'no-cache' });
      return createCall({ ...partsOf(request), body: init?.body ? request.arrayBuffer() : undefined });
    },
    reporterFor: (id) => (progress) => tell({ download: { id, ...progress } }),
  });

  const passOn =
    (name: Command) =>
    async (...args: unknown[]): Promise<unknown> =>
      (pipeline.features.handlerOf(name, commander()) as (...given: unknown[]) => unknown)(...args);

  return {
    renews: true,
    async fetch(input, init, tag) {
      const request = new Request(input, init);
      const parts = partsOf(request, tag);
      const isRead = /^(GET|HEAD)$/.test(request.method);
      const isOurs = isTaken({ ...parts, tag: settings.auth?.covers(parts.url) ? { body: 'renewable' } : tag }, site());
      const body = isOurs && !isRead ? bytesUnlessStream(request) : undefined;
      if (!isOurs || !(isRead || body)) return leaveToBrowser(request, parts.url.href);

      const call = createCall({ ...parts, body });
      try {
        const { response, attempt } = await pipeline.handle(call);
        if (tag.early && attempt === 1) throw new TypeError('The first answer stands.');
        return response;
      } catch (error) {
        // Libraries know a network error by the browser's own words. Only `steady.fetch` sets an id.
        throw !tag.id && error instanceof SteadyError && error.cause instanceof TypeError ? error.cause : error;
      }
    },
    commands: {
      configure,
      hello: () => network.gaps.resumeProbing(),
      setUser: () => (currentSession(), identity.settled()),
      wrote: (url, method) => wrote(withoutFragment(url), method),
      early: (sent) => judgeEarly(sent, { site: site(), settings, pipeline, session: currentSession() }),
      stats: () => ({ ...pipeline.stats }),
      ...Object.fromEntries(CACHE_COMMANDS.map((name) => [name, passOn(name)])),
    },
  };
}
