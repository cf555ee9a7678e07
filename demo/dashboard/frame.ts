import { element } from '../shared/dom.js';
import type { Instruction, Report } from '../shared/messages.js';
import { originOf, type Side } from '../shared/roles.js';

/** No event tells that a frame failed to load. It is taken to have failed if it stays silent this long after a sign. */
const SILENCE_MS = 1000;
const LONGEST_OPENING_MS = 20_000;

const TITLES = { plain: 'The shop without steadyfetch', protected: 'The shop with steadyfetch' };

/** One visit to one shop. */
export interface Frame {
  /** Resolves with whether the shop's page opened. */
  ready: Promise<boolean>;
  tell(instruction: Instruction): void;
  close(): void;
}

export function openFrame(side: Side, place: HTMLElement, listener: (report: Report) => void): Frame {
  const origin = originOf(side, 'dashboard', location.href);
  // There is nothing to operate inside.
  const frame = element('iframe', { src: `${origin}/`, title: TITLES[side], tabIndex: -1 });
  const closing = new AbortController();

  const ready = new Promise<boolean>((resolve) => {
    let hasOpened = false;
    const onMessage = ({ source, origin: sender, data }: MessageEvent<Report>): void => {
      if (source !== frame.contentWindow || sender !== origin) return;
      hasOpened = true;
      listener(data);
      if (data.type === 'ready') resolve(true);
    };
    addEventListener('message', onMessage, { signal: closing.signal });
    const expectWord = (): void => void setTimeout(() => hasOpened || resolve(false), SILENCE_MS);
    // Chromium fires `load` for its error page. The others do not, but without a worker a dead server is sign enough.
    frame.onload = expectWord;
    if (side === 'plain') fetch(origin, { method: 'HEAD', mode: 'no-cors' }).catch(expectWord);
    setTimeout(resolve, LONGEST_OPENING_MS, false);
    closing.signal.onabort = () => resolve(false);
  });
  place.prepend(frame);

  return {
    ready,
    tell: (instruction) => frame.contentWindow?.postMessage(instruction, origin),
    close() {
      closing.abort();
      frame.remove();
    },
  };
}
