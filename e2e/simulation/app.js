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
  /** The last that this tab has created: its id, real or not, and the version of it that the tab has seen. */
  let record;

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

  function send({ id, kind, path, size = 0, asRequest, names }, named, signal) {
    if (kind === 'image') return loadImage(path);
    // A header of the app's own would keep a file from its mirrors.
    if (kind === 'file') return fetch(`${path}?ask=${id}`, { signal });
    const isEdit = named && names === 'in its URL' && kind === 'note';
    const method = isEdit ? 'PATCH' : (METHODS[kind] ?? 'GET');
    const headers = { ...(token && { authorization: token }), ...(isEdit && { 'if-match': named.version }) };
    if (named && names === 'in its URL') path = `/api/notes/${named.id}`;
    const init = { method, headers, signal };
    if (method !== 'GET') {
      headers['content-type'] = 'application/json';
      init.body = JSON.stringify({ id, of: names === 'in its body' ? named?.id : undefined, text: 'x'.repeat(size) });
    } else if (kind !== 'shared') headers['x-ask'] = id;
    return asRequest ? fetch(new Request(path, init)) : fetch(path, init);
  }

  async function download({ id, path }) {
    const askedAs = user;
    const headers = { 'x-ask': id, ...(token && { authorization: token }) };
    await steady.cache.add([new Request(path, { headers })], { name: `of ${user}` });
    if (user !== askedAs) return;
    const downloads = await steady.cache.downloads();
    report({ type: 'shelved', user: askedAs, names: downloads.map(({ name }) => name) });
  }

  async function ask(asked) {
    const { id, kind, path, abortAfter } = asked;
    const controller = abortAfter === undefined ? undefined : new AbortController();
    const askedAs = user;
    const isControlled = !!navigator.serviceWorker.controller;
    const named = asked.names && record?.user === user ? record : undefined;
    report({ type: 'asked', id, kind, path, user, isControlled, of: named?.ask });
    if (controller) void sleep(abortAfter).then(() => (controller.abort(), report({ type: 'aborted', id })));
    try {
      if (kind === 'download') return await download(asked).then(() => report({ type: 'ended', id }));
      const response = await send(asked, named, controller?.signal);
      const receipt = response.headers.get('steady-outbox');
      const text = await response.text();
      if (receipt) lastReceipt = { id, receipt, user };
      if (named && response.ok && response.headers.has('etag')) named.version = response.headers.get('etag');
      if (kind === 'note' && path === '/api/notes' && !named && response.ok)
        record = { id: JSON.parse(text).record, version: '"0"', user: askedAs, ask: id };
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

    /** Gives up the writes whose create has failed, since they hold up their lanes. */
    async discardOrphans() {
      for (const { id, reason } of await steady.outbox.list().catch(() => [])) {
        if (reason !== 'create-failed') continue;
        report({ type: 'discarding', receipt: id });
        await steady.outbox.remove(id).catch(() => {});
      }
    },

    flush: () => steady.outbox.flush().catch(() => {}),
  };
}
