// The site behind the link. Its images are real, since a browser stops fetching one that it cannot decode.
import { randomBytes } from 'node:crypto';
import { crc32, deflateSync } from 'node:zlib';
import { json, page, script } from '../../rig/server.js';

const pictures = new Map();

/** A square PNG of noise, of about that many bytes. */
function png(bytes) {
  const side = Math.round(Math.sqrt(bytes / 3));
  const word = (number) => Buffer.from(number.toString(16).padStart(8, '0'), 'hex');
  const chunk = (name, data) => {
    const named = Buffer.concat([Buffer.from(name), data]);
    return Buffer.concat([word(data.length), named, word(crc32(named))]);
  };
  const rows = Array.from({ length: side }, () => Buffer.concat([Buffer.of(0), randomBytes(side * 3)]));
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    chunk('IHDR', Buffer.concat([word(side), word(side), Buffer.of(8, 2, 0, 0, 0)])),
    chunk('IDAT', deflateSync(Buffer.concat(rows))),
    chunk('IEND', Buffer.alloc(0)),
  ]);
}

const padding = (bytes) => `/*${'x'.repeat(bytes)}*/`;

/** `delay` gives the server's time in ms for the image with that index. */
export const images = (count, bytes, delay = () => 0) =>
  Array.from({ length: count }, (_, index) => `/images/${bytes}/${delay(index)}/${index}.png`);

export const CALL_API = "fetch('/api/0').then((response) => response.json()).then(noteData);";

const FILES = {
  '/style.css': { type: 'text/css', body: `body { margin: 0 } img { max-width: 400px }${padding(20_000)}` },
  '/vendor.js': script(padding(60_000)),
  '/app.js': script(CALL_API + padding(40_000)),
  '/importer.js': script(`import '/vendor.js';${CALL_API}${padding(100_000)}`),
};

/** How a page loads the two scripts that come before its API call. */
const SCRIPTS = {
  deferred: '<script defer src="/vendor.js"></script><script defer src="/app.js"></script>',
  blocking: '<script src="/vendor.js"></script><script src="/app.js"></script>',
  imported: '<script type="module" src="/importer.js"></script>',
};

/** Runs in the page, before anything else. */
function instrument() {
  window.firstScriptAt = performance.now();
  window.hasData = new Promise((done) => (window.noteData = () => done(performance.now())));
  const hasLoaded = new Promise((done) => addEventListener('load', done));
  const times = { image: 0 };
  document.addEventListener('load', ({ target }) => target.naturalWidth && (times.image = performance.now()), true);
  new PerformanceObserver((list) => (times.paint = list.getEntries().at(-1).startTime)).observe({
    type: 'largest-contentful-paint',
    buffered: true,
  });
  window.visitTimes = async () => {
    [times.data] = await Promise.all([window.hasData, hasLoaded]);
    if ([...document.images].some(({ naturalWidth }) => !naturalWidth)) throw new Error('An image did not load.');
    await app.sleep(200);
    return times;
  };
}

/** A style, two scripts, of which the last calls the API, and the images. */
export const appPage = (sources, startup, scripts = 'deferred') =>
  page(
    `<script>(${instrument})()</script><link rel="stylesheet" href="/style.css">${startup}` +
      `${SCRIPTS[scripts]}${sources.map((source) => `<img src="${source}">`).join('')}`,
  );

export function contentAt(path) {
  if (path.startsWith('/api/')) return json({ text: 'x'.repeat(2037) });
  const [, bytes, delay] = /^\/images\/(\d+)\/(\d+)\//.exec(path)?.map(Number) ?? [];
  if (!bytes) return FILES[path];
  if (!pictures.has(bytes)) pictures.set(bytes, png(bytes));
  return { type: 'image/png', body: pictures.get(bytes), delay };
}
