import type { Answer } from '../answer.js';
import type { Call, Handler, Policy } from '../call.js';
import { effectOf, type WriteLog } from '../write-log.js';

function changedUrls(call: Call, response: Response): string[] {
  const named = ['location', 'content-location'].map((name) => response.headers.get(name));
  // A redirect that was followed hides its Location, but the final URL is the same thing.
  return [...named, response.url]
    .flatMap((text) => (text && URL.canParse(text, call.url) ? new URL(text, call.url) : []))
    .filter(({ origin }) => origin === call.origin)
    .map(({ origin, pathname, search }) => origin + pathname + search);
}

/** Logs what a write may have changed, before the page learns that the write is done. */
export function logWrites({ writes }: { writes: WriteLog }): Policy {
  async function write(next: Handler, call: Call): Promise<Answer> {
    const endWrite = writes.begin(call.url);
    try {
      const answer = await next(call);
      if (answer.response.status >= 400) return answer;
      writes.noteChange(call.url, effectOf(call.request.method, call.options));
      for (const url of new Set(changedUrls(call, answer.response))) if (url !== call.url) writes.noteChange(url);
      return answer;
    } catch (error) {
      // The server may well have applied a write that was given up. One that failed offline has changed nothing.
      if (call.signal.aborted && call.attempts.made)
        writes.noteChange(call.url, { invalidates: call.options.invalidates });
      throw error;
    } finally {
      endWrite();
    }
  }

  return (next) => (call) => (call.isWrite ? write(next, call) : next(call));
}
