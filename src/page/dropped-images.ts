// When an image gets another source, the browser cancels its load, and does not tell the worker. A map does that to
// dozens of tiles at each move. Such images are often in no document, where no observer would see them.
import { OVERTAKING_MS } from '../protocol/messages.js';
import { type Flight, imageKey } from '../protocol/tag.js';
import { tell } from './channel.js';

/** The images that were changed in this task while they loaded, with the URLs that each had named until then. */
const changed = new Map<HTMLImageElement, string[]>();

/** Which candidate of a `srcset` is being loaded is hidden until it has come. */
function urlsOf({ src, srcset, baseURI }: HTMLImageElement): string[] {
  const candidates = srcset.split(/\s+(?:[\d.]+[wx]\s*(?:,|$))?/).map((url) => url.replace(/^,|,$/g, ''));
  return [src, ...candidates]
    .filter((url) => url && !/^(data|blob):/.test(url) && URL.canParse(url, baseURI))
    .map((url) => new URL(url, baseURI).href);
}

function report(): void {
  const dropped = new Set([...changed.values()].flat());
  const keep = (image: HTMLImageElement): void => urlsOf(image).forEach((url) => dropped.delete(url));
  for (const image of changed.keys()) keep(image);
  changed.clear();
  if (!dropped.size) return;
  // Images with one URL share one load. If one that we cannot see still wants it, the browser asks again.
  for (const image of [...document.images]) if (!image.complete) keep(image);
  const now = Date.now();
  const flights = [...dropped].map((url): Flight => [imageKey(url), now - OVERTAKING_MS, now, now + OVERTAKING_MS]);
  if (flights.length) tell('abort', '', flights);
}

function beforeChange(image: unknown): void {
  if (!(image instanceof HTMLImageElement) || image.complete || changed.has(image)) return;
  if (!changed.size) queueMicrotask(report);
  changed.set(image, urlsOf(image));
}

export function relayDroppedImages(): void {
  const { prototype } = HTMLImageElement;
  for (const name of ['src', 'srcset']) {
    const native = Object.getOwnPropertyDescriptor(prototype, name);
    if (!native?.set || !native.configurable) continue;
    Object.defineProperty(prototype, name, {
      set(value: unknown) {
        beforeChange(this);
        native.set!.call(this, value);
      },
    });
  }
  for (const name of ['setAttribute', 'removeAttribute'] as const) {
    prototype[name] = function (...args: unknown[]): void {
      beforeChange(this);
      // Looked up now, so that a later wrapper of every element's method still sees images.
      Reflect.apply(Element.prototype[name], this, args);
    };
  }
}
