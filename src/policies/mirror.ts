import { WITHDRAWN } from '../core/attempts.js';
import type { Answer } from '../core/answer.js';
import type { Call, Handler, Policy } from '../core/call.js';
import { networkError } from '../core/error.js';
import { branch, finallyAfterBody } from '../core/signals.js';
import { responseOf } from '../http/body-stream.js';
import { isFailure } from '../http/methods.js';
import { mirrorsOf, toMirror } from '../http/mirrors.js';
import type { Network } from '../network/network.js';

function isRefusal({ response }: Answer, { origin, url, request }: Call, host: string): boolean {
  if (!response.ok && response.status !== 304) return true;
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
  return { ...answer, response: own, isRebuilt: !!answer.ended };
}

/** Gives each send of a read to the next of its hosts. A mirror's refusal counts as no answer. */
export function mirror({ network: { hosts } }: { network: Network }): Policy {
  async function sendInTurn(next: Handler, call: Call): Promise<Answer> {
    const host = hosts.takeTurn(call);
    const turn = branch(call.signal);
    // A request that still waits for a slot need not wait at a host that has been passed over.
    const stopListening = hosts.onChange((origin) => {
      if (origin === call.origin && !call.attempts.made) turn.abort(WITHDRAWN);
    });
    const onSend: Call['onSend'] = (attempt) => {
      stopListening();
      const onOutcome = call.onSend!(attempt);
      return (answer) => {
        const isGood = answer && !(host ? isRefusal(answer, call, host) : isFailure(call, answer));
        if (isGood) hosts.noteWinner(call, host);
        onOutcome(isGood || !host ? answer : undefined);
      };
    };

    try {
      const sending = next({ ...(host ? toMirror(call, host) : call), signal: turn.signal, onSend });
      const answer = await finallyAfterBody(sending, turn.detach);
      if (!host) return answer;
      if (!isRefusal(answer, call, host)) return asOwn(answer, call.url);
      answer.close?.();
      throw networkError(`the mirror ${host} answered ${answer.response.status}`);
    } catch (error) {
      if (!turn.signal.aborted || call.signal.aborted) throw error;
      call.attempts.turns.length = 0;
      return sendInTurn(next, call);
    } finally {
      stopListening();
    }
  }

  return (next) => (call) => (mirrorsOf(call).length ? sendInTurn(next, call) : next(call));
}
