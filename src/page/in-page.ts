import type { InPageOffer } from '../protocol/in-page.js';
import { tell } from './channel.js';
import { onBroadcast } from './connection.js';
import { refreshInPage } from './refresh.js';
import { currentUser, session } from './session.js';
import { trustedUrl } from './trusted-url.js';

let loading: Promise<InPageOffer> | undefined;

const load = (worker: URL): Promise<InPageOffer> =>
  new Promise((resolve, reject) => {
    const script = document.createElement('script');
    script.src = trustedUrl(worker);
    script.onload = () => resolve(script as InPageOffer);
    script.onerror = reject;
    document.head.append(script);
  });

/** Where there can be no worker, runs the pipeline of the worker file in the page. Resolves with whether it does. */
export async function runInPage(worker: URL): Promise<boolean> {
  const offer = await (loading ??= load(worker)).catch(() => (loading = undefined));
  if (session.reason === 'unregistered') return true;
  session.inPage ??= offer?.steadyfetch1?.({
    send: session.send!,
    worker: worker.href,
    setup: () => session.setup,
    user: currentUser,
    isWatched: () => session.subscribers.size > 0,
    hearsBodies: () => !!session.hearsBodies,
    tell: (data) => onBroadcast({ data }),
    refresh: refreshInPage,
  });
  if (session.inPage) tell('configure', session.setup);
  return !!session.inPage;
}
