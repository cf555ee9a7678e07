// The server, simulated or real. It does to each send what the story says, and enters it in the ledger.
import { gunzipSync } from 'node:zlib';

const SLOW_MS = 1500;
/** A file changes after this many requests to the site, so that a download could be pieced together from two. */
const FILE_LIFE = 12;
const FAULTS_OF_ANSWER = { 'reset after': 'reset', hang: 'hang', cut: 'cut', stall: 'stall' };

const PAGE = { status: 200, headers: { 'content-type': 'text/html' }, body: '<!doctype html><title>App</title>' };
const SCRIPT = { status: 200, headers: { 'content-type': 'text/javascript' }, body: '// The model has the code.' };

function idOf({ url, headers, body }) {
  if (!body) return headers['x-ask'] ?? /ask=(\w+)/.exec(url)?.[1];
  const plain = headers['content-encoding'] ? gunzipSync(body) : body;
  return /^{"id":"([^"]+)"/.exec(plain.subarray(0, 40).toString())?.[1];
}

/** The number that the server gives the record which this ask creates. */
export const recordOf = (id) => 1000 + Number(id?.slice(1));

/** The record that a send names, as JSON. */
const namedBy = (path, body) =>
  /^\/api\/notes\/(.+)/.exec(path)?.[1] ?? /"of":(.+?),"text"/.exec(body?.subarray(0, 120).toString())?.[1];

export class Site {
  /** Hears of a send whose fate is that the worker stops. */
  onStop;
  /** Whether its app is being restarted, and the proxy answers for it. */
  isDown = false;
  #ledger;
  #count = 0;
  #tokenGeneration = 0;
  /** By the id of an ask, what befalls its next sends. */
  #fates = new Map();
  #refused = new Set();
  /** By idempotency key. */
  #answers = new Map();
  /** By record, how often it has been edited. */
  #versions = new Map();

  constructor(ledger) {
    this.#ledger = ledger;
  }

  expect({ id, fates = [], isRefused }) {
    this.#fates.set(id, [...fates]);
    if (isRefused) this.#refused.add(id);
  }

  expireTokens() {
    this.#tokenGeneration++;
  }

  heal() {
    this.#fates.clear();
    this.isDown = false;
  }

  #file(path, range) {
    const version = Math.floor(this.#count / FILE_LIFE);
    const body = `${path} ${version};`.repeat(20);
    const headers = { 'content-type': 'text/plain', 'cache-control': 'no-cache', etag: `"${version}"` };
    const start = Number(/\d+/.exec(range)?.[0] ?? 0);
    if (!start) return { status: 200, headers, body };
    headers['content-range'] = `bytes ${start}-${body.length - 1}/${body.length}`;
    return { status: 206, headers, body: body.slice(start) };
  }

  /** Sets `send.isApplied` if it acts on a write. */
  #answer(send, fate) {
    const { id, method, path, user, key, headers } = send;
    const json = (status, more) => ({
      status,
      headers: { 'content-type': 'application/json', ...more },
      body: JSON.stringify({ answer: this.#count, user, record: status === 201 ? recordOf(id) : undefined }),
    });
    if (fate === 'reset before') return { fault: 'reset' };
    if (this.isDown && !path.startsWith('/static/')) return json(502);
    if (fate === '503') return json(503);
    if (fate === '429') return json(429, { 'retry-after': '1' });
    if (path.startsWith('/static/')) return this.#file(path, headers.range);
    if (path === '/auth/refresh')
      return { status: user ? 200 : 403, body: `Bearer secret-${user}-${this.#tokenGeneration}` };
    if (headers.authorization && !headers.authorization.endsWith(`-${this.#tokenGeneration}`)) return json(401);
    if (method === 'GET') return json(200);
    if (this.#refused.has(id)) return json(422);
    const version = this.#versions.get(send.named) ?? 0;
    const isEdit = !!headers['if-match'];
    if (!this.#answers.has(key)) {
      if (isEdit && headers['if-match'] !== `"${version}"`) return json(412);
      if (isEdit) this.#versions.set(send.named, version + 1);
      send.isApplied = true;
    }
    const answer = this.#answers.get(key) ?? json(201, isEdit && { etag: `"${version + 1}"` });
    if (key) this.#answers.set(key, answer);
    return fate === '502 after' ? json(502) : answer;
  }

  /** Gives the answer, with its `delay` and any `fault` of the connection. */
  receive(sent) {
    const { method, url, headers, leftAt } = sent;
    const { pathname: path } = new URL(url);
    if (!/^\/(api|static|auth)\//.test(path)) return path.endsWith('.js') ? SCRIPT : PAGE;
    this.#count++;
    const id = idOf(sent);
    const fate = this.#fates.get(id)?.shift();
    const user = /user=(\w+)/.exec(headers.cookie)?.[1] ?? null;
    const send = {
      id,
      method,
      url,
      path,
      headers,
      size: sent.body?.length,
      user,
      key: headers['idempotency-key'],
      named: namedBy(path, sent.body),
      leftAt,
    };
    const answer = this.#answer(send, fate);
    this.#ledger.add({ type: 'sent', ...send, fate, status: answer.status, text: answer.body });
    if (fate === 'stop') this.onStop();
    return {
      fault: FAULTS_OF_ANSWER[fate],
      delay: fate === 'slow' || path.startsWith('/api/slots/') ? SLOW_MS : 0,
      ...answer,
    };
  }
}
