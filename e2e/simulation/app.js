// The app in each tab, simulated or real. It follows the manual, and reports all that it asks for and gets.

const METHODS = { post: 'POST', keyed: 'POST', note: 'POST', put: 'PUT' };

export function createApp({ register, steady }, report, loadImage) {
  const cookieUser = () => /user=(\w+)/.exec(document.cookie)?.[1] ?? null;
  const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
  const say = (text) => report({ type: 'said', text });
  let user = null;
  let token;
  let usesTokens = false;
  let lastReceipt;

  function become(name) {
    user = name;
    token = usesTokens && name ? `Bearer secret-${name}-0` : undefined;
    report({ type: 'stated', user });
  }

  async function refresh(tools) {
    const askedAs = user;
    const response = await tools.fetch('/auth/refresh', { method: 'POST' });
    if (!response.ok) return false;
    const authorization = await response.text();
    if (user && askedAs === user) token = authorization;
    return { authorization };
  }

  function send({ id, kind, path, size = 0, asRequest }, signal) {
    if (kind === 'image') return loadImage(path);
    // A header of the app's own would keep a file from its mirrors.
    if (kind === 'file') return fetch(`${path}?ask=${id}`, { signal });
    const method = METHODS[kind] ?? 'GET';
    const headers = token ? { authorization: token } : {};
    const init = { method, headers, signal };
    if (method !== 'GET') {
      headers['content-type'] = 'application/json';
      init.body = `{"id":"${id}","text":"${'x'.repeat(size)}"}`;
    } else if (kind !== 'shared') headers['x-ask'] = id;
    return asRequest ? fetch(new Request(path, init)) : fetch(path, init);
  }

  async function ask(asked) {
    const { id, kind, path, abortAfter } = asked;
    const controller = abortAfter === undefined ? undefined : new AbortController();
    report({ type: 'asked', id, kind, path, user, isControlled: !!navigator.serviceWorker.controller });
    if (controller) void sleep(abortAfter).then(() => (controller.abort(), report({ type: 'aborted', id })));
    try {
      const response = await send(asked, controller?.signal);
      const receipt = response.headers.get('steady-outbox');
      const text = await response.text();
      if (receipt) lastReceipt = { id, receipt, user };
      report({ type: 'ended', id, status: response.status, text, receipt });
    } catch (error) {
      say(`${error}`);
      report({ type: 'ended', id, error: error.name });
    }
  }

  return {
    ask,

    async start({ options, hasTokens, hasWorker }) {
      usesTokens = hasTokens;
      become(cookieUser());
      if (hasWorker) {
        steady.on('*', (event) => {
          say(JSON.stringify(event));
          report({ type: 'reached', state: `the event ${event.type}${event.state ? `, ${event.state}` : ''}` });
        });
        await register({ ...options, user, logger: say, ...(hasTokens && { auth: { refresh, match: '/api/**' } }) });
      }
      report({ type: 'registered', isActive: steady.active });
    },

    /** Signs out, and in again unless `next` is null. `first` is asked for before the worker has heard who it is. */
    async switchUser(next, pause, first) {
      try {
        become(null);
        await steady.setUser(null);
        await sleep(pause);
        document.cookie = `user=${next ?? ''}`;
        report({ type: 'cookie', user: next });
        become(next);
        const stating = steady.setUser(next);
        if (first) void ask(first);
        await stating;
      } catch (error) {
        say(`${error}`);
      }
      report({ type: 'switched' });
    },

    async list() {
      const listedAs = user;
      const entries = await steady.outbox.list().catch(() => undefined);
      say(JSON.stringify(entries ?? []));
      if (entries) report({ type: 'listed', user: listedAs, entries: entries.map(({ id, state }) => ({ id, state })) });
    },

    async remove() {
      if (!lastReceipt || lastReceipt.user !== user) return;
      const { id, receipt } = lastReceipt;
      report({ type: 'removing', id });
      await steady.outbox
        .remove(receipt)
        .catch(({ cause, message }) => report({ type: 'notRemoved', id, cause, message }));
    },

    flush: () => steady.outbox.flush().catch(() => {}),
  };
}
