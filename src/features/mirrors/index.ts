import type { Answer } from '../../core/answer.js';
import { WITHDRAWN } from '../../core/attempts.js';
import type { Call, Handler } from '../../core/call.js';
import { networkError, type SteadyError } from '../../core/error.js';
import type { Core, Feature, Parts } from '../../core/feature.js';
import { responseOf } from '../../core/http/body-stream.js';
import { isFailure } from '../../core/http/methods.js';
import { RecentMap } from '../../core/recent-map.js';
import { branch, finallyAfterBody } from '../../core/signals.js';
import { mirrorsOf, toMirror } from './requests.js';
import { Preferences, Turns } from './turns.js';

/** CORS shows only a few headers. This one is on every such answer, and shows when all are exposed. */
const showsAllHeaders = ({ type, headers }: Response): boolean =>
  type !== 'cors' || headers.has('access-control-allow-origin');

const exposesWhatAppsRead = (response: Response): boolean =>
  showsAllHeaders(response) || response.headers.has('etag') || response.headers.has('link');

/** A Web Worker takes its policies from its script's headers. Without them it would run with no CSP, or not start. */
const lacksPolicies = ({ request }: Call, response: Response): boolean =>
  /worker$/.test(request.destination) &&
  !showsAllHeaders(response) &&
  !response.headers.has('cross-origin-embedder-policy');

function isRefusal({ response, retryableBy }: Answer, call: Call, host: string): boolean {
  const { origin, url, request } = call;
  if ((!response.ok && response.status !== 304) || retryableBy || lacksPolicies(call, response)) return true;
  if (!response.redirected) return false;
  // Where a request's own origin redirects a send without cookies, that is most likely to a sign-in page.
  if (host === origin) return true;
  // The page is not told of the redirect, so relative URLs in code would resolve against the wrong path.
  return (
    /^(script|style)$|worker$/.test(request.destination) && new URL(response.url).pathname !== new URL(url).pathname
  );
}

/** With the mirror's URL on it, a module's imports and a style's URLs would resolve there. */
function asOwn(answer: Answer, url: string): Answer {
  const { response } = answer;
  const body = [204, 205, 304].includes(response.status) ? null : response.body;
  const own = responseOf(body, response, { url, type: response.type });
  return { ...answer, response: own, isRebuilt: !!answer.ended, rescuedBy: answer.rescuedBy && 'mirror' };
}

/** Gives each send of a read to the next of its hosts. A mirror's refusal counts as no answer. */
function start({ network, cannotHeal, warn = console.warn }: Core): Parts {
  const preferences = new Preferences(network.clock);
  const warned = new RecentMap<string, true>(200);

  function warnOfHiddenHeaders(call: Call, host: string, response: Response): void {
    const key = `${call.client} ${host}`;
    if (!response.ok || warned.has(key) || (exposesWhatAppsRead(response) && !lacksPolicies(call, response))) return;
    warned.set(key, true);
    warn(
      `steadyfetch: the mirror ${host} hides headers such as ETag and Link. Let it send "Access-Control-Expose-Headers: *".`,
    );
  }

  async function sendInTurn(next: Handler, call: Call, turns: Turns): Promise<Answer> {
    const host = turns.take();
    const turn = branch(call.signal);
    // A request that still waits for a slot need not wait at a host that has been passed over.
    const stopListening = preferences.onChange((origin) => {
      if (origin === call.origin && !call.attempts.made) turn.abort(WITHDRAWN);
    });
    const onSend: Call['onSend'] = (attempt) => {
      stopListening();
      const onOutcome = call.onSend!(attempt);
      return (answer) => {
        const isGood = answer && !(host ? isRefusal(answer, call, host) : isFailure(call, answer));
        if (isGood) turns.noteWinner(host);
        onOutcome(isGood || !host ? answer : undefined);
      };
    };

    try {
      const sending = next({ ...(host ? toMirror(call, host) : call), signal: turn.signal, onSend });
      const answer = await finallyAfterBody(sending, turn.detach);
      if (!host) return answer;
      warnOfHiddenHeaders(call, host, answer.response);
      if (!isRefusal(answer, call, host)) return asOwn(answer, call.url);
      answer.close?.();
      throw networkError(`the mirror ${host} answered ${answer.response.status}`);
    } catch (error) {
      // What cannot heal at a mirror, such as a wrong file or certificate, is no reason to give up on the other hosts.
      const { cause } = Object(error) as SteadyError;
      if (host && !turn.signal.aborted && cannotHeal?.(cause))
        throw networkError(new Error(`the mirror ${host} failed with ${cause}`, { cause }));
      if (!turn.signal.aborted || call.signal.aborted) throw error;
      turns.forget();
      return sendInTurn(next, call, turns);
    } finally {
      stopListening();
    }
  }

  return {
    policies: {
      hosts: (next) => (call) => {
        const mirrors = mirrorsOf(call);
        return next(mirrors.length ? { ...call, hosts: new Turns(call, mirrors, preferences, network.gaps) } : call);
      },
      host: (next) => (call) => (call.hosts instanceof Turns ? sendInTurn(next, call, call.hosts) : next(call)),
    },
  };
}

export const mirrorsFeature: Feature = { name: 'mirrors', start };
