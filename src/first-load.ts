// `steadyfetch/first-load.js`, a classic script for the top of <head>. No worker exists while a first visit fetches its
// files, so if one of them fails for a reason that may pass, this loads the page again.

const MOST_RELOADS = 2;
/** For `register` to get over a failure of its own. With no worker by then, the page is loaded without one. */
const BACKOFF_MS = 4000;
const MOST_BACKOFFS = 5;
/** What fails this long after `load` is no part of the start. */
const START_MS = 5000;
/** The default of `retry.statuses`. */
const RETRIED = /408|429|50[0234]|52[0-4]/;
/** A campaign, or a sign-in form's `next=/a/path`. Any other parameter may be a code that works only once. */
const HARMLESS = /[?&](utm_\w+=[^&#]*|\w+clid=[^&#]*|\w+=(\/|%2F)(\/|%2F|[\w-])*(?=[&#]|$))/g;
/** Any other parameter, a value in the fragment, or a token in the path. */
const MAY_BE_ONE_TIME = /[?&=]|[^/#-]{16}|[\da-f]{8}-/;

type Loaded = Partial<PerformanceResourceTiming> & { name: string };

const isCode = ({ name, initiatorType }: Loaded): boolean =>
  initiatorType === 'script' || /\.(m?js|css)(\?|$)/.test(name);

function watchFirstLoad(workers?: ServiceWorkerContainer): void {
  const { href, origin, pathname, search, hash } = location;
  const key = `steadyfetch ${pathname}`;
  const reloads = Number(sessionStorage.getItem(key));
  const address = pathname + search.replace(HARMLESS, '') + hash;
  if (workers?.controller || reloads >= MOST_RELOADS || MAY_BE_ONE_TIME.test(address)) return;

  let mayReload = true;
  let isStarting = true;
  const forbid = (): void => void (mayReload = false);
  const isOwn = (url: string): boolean => url.startsWith(`${origin}/`);
  const noteMethod = (method = 'GET'): unknown => /^(GET|HEAD)$/i.test(method) || forbid();
  const ask = (url: string): Promise<number> =>
    fetch(url, { method: 'HEAD', cache: 'no-store' }).then(
      ({ status }) => status,
      () => 0,
    );

  function reload(): void {
    if (!mayReload) return;
    forbid();
    sessionStorage.setItem(key, `${reloads + 1}`);
    // Going to the present address with its fragment would only scroll.
    if (hash) history.replaceState(null, '', '?-');
    // `location.reload()` would repeat the POST that this page may be the answer to.
    location.replace(href);
  }

  async function recover(url: string): Promise<void> {
    if (!isStarting || !isOwn(url)) return;
    isStarting = false;
    if (workers?.controller) reload();
    workers?.addEventListener('controllerchange', reload);
    for (let backoffs = 0; backoffs < MOST_BACKOFFS && mayReload; backoffs++) {
      await new Promise((due) => setTimeout(due, BACKOFF_MS));
      // With no network and no worker, the visitor would get an error page.
      if (!(await workers?.getRegistration())?.installing && mayReload && (await ask(url))) reload();
    }
    forbid();
  }

  /** WebKit does not tell a status, and a failed file has no size there. */
  async function willFailAgain({ name, responseStatus, decodedBodySize }: Loaded): Promise<boolean> {
    const status = responseStatus ?? (!isOwn(name) || decodedBodySize ? 200 : await ask(name));
    return status >= 400 && !(isOwn(name) && RETRIED.test(`${status}`));
  }

  async function onError({ target }: Event): Promise<void> {
    const { src, href: linked, rel, type, localName } = target as HTMLScriptElement & HTMLLinkElement;
    if (localName !== 'script' && rel !== 'stylesheet') return;
    const url = src || linked || href;
    // Its timing entry may come after the error.
    await new Promise((due) => setTimeout(due, 100));
    const own: Loaded = performance.getEntriesByName(url).pop() ?? { name: url };
    // A module fails with any of its imports.
    const suspects = [own, ...(type === 'module' ? performance.getEntriesByType('resource').filter(isCode) : [])];
    if (!(await Promise.all(suspects.map(willFailAgain))).includes(true)) void recover(url);
  }

  // An `import()` has no element to tell of its failure.
  new PerformanceObserver((list) => {
    for (const entry of list.getEntries() as Loaded[])
      if (isCode(entry) && RETRIED.test(`${entry.responseStatus}`)) void recover(entry.name);
  }).observe({ type: 'resource' });
  addEventListener('error', onError, true);
  addEventListener('load', () => setTimeout(() => (isStarting = false), START_MS));
  for (const type of ['pointerdown', 'click', 'keydown', 'input', 'submit']) addEventListener(type, forbid, true);

  const { open } = XMLHttpRequest.prototype;
  XMLHttpRequest.prototype.open = function (this: XMLHttpRequest, ...args: [method: string, url: string]) {
    open.apply(this, args as never);
    noteMethod(args[0]);
    const url = new URL(args[1], document.baseURI).href;
    this.addEventListener('error', () => recover(url));
    this.addEventListener('load', () => RETRIED.test(`${this.status}`) && recover(url));
  };
  const send = fetch;
  globalThis.fetch = (input, init) => (noteMethod(init?.method ?? (input as Request)?.method), send(input, init));
}

try {
  watchFirstLoad(navigator.serviceWorker);
} catch {
  // Storage is blocked, so nothing could count the reloads.
}
