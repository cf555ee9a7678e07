// Under a worker an XHR's upload fires no `progress`, and in Chromium and WebKit no `load` or `loadend` either.

/** Up to this size a body goes out in one piece, so all its events can be supplied once it has been answered. */
const ONE_PIECE = 64 * 1024;

const { addEventListener } = EventTarget.prototype;
/** For each upload with a listener, the function that fires what is missing. */
const finishers = new WeakMap<EventTarget, () => void>();

/** More than a form adds for a field: its boundary, and the words around its name and type. */
const FIELD_BYTES = 200;

function sizeOf(body: unknown): number {
  if (!(body instanceof FormData)) return new Blob([body as BlobPart]).size;
  let size = 0;
  body.forEach((value, name) => {
    // A form sends each line break of a text as two bytes.
    const parts = typeof value === 'string' ? [value.replace(/\n/g, '\r\n')] : [value, value.name, value.type];
    size += new Blob([name, ...parts]).size + FIELD_BYTES;
  });
  return size;
}

export const showsProgress = (body: unknown): boolean => body instanceof Document || sizeOf(body) > ONE_PIECE;

/** A listener changes how a request is sent, so ours are added only beside the app's. */
function watch(upload: EventTarget): void {
  if (finishers.has(upload)) return;
  let latest: ProgressEvent | undefined;
  let isSupplied = false;

  function supply({ loaded, total }: ProgressEvent, ...ending: string[]): void {
    for (const type of loaded < total ? ['progress', ...ending] : ending)
      upload.dispatchEvent(new ProgressEvent(type, { lengthComputable: true, loaded: total, total }));
  }

  function onEvent(event: Event): void {
    if (!event.isTrusted) return;
    isSupplied &&= event.type !== 'loadstart';
    // The browser takes the upload for unfinished, and would end it again if the response failed.
    if (isSupplied) return event.stopImmediatePropagation();
    if (event.type === 'load' && latest) supply(latest);
    latest = /start|progress/.test(event.type) ? (event as ProgressEvent) : undefined;
  }

  for (const name in XMLHttpRequestEventTarget.prototype)
    if (/^on/.test(name)) addEventListener.call(upload, name.slice(2), onEvent, true);
  finishers.set(upload, () => {
    const unfinished = latest;
    latest = undefined;
    if (!unfinished?.total || unfinished.total > ONE_PIECE) return;
    isSupplied = true;
    supply(unfinished, 'load', 'loadend');
  });
}

export function noteUploadListeners(): void {
  XMLHttpRequestUpload.prototype.addEventListener = function (...args: Parameters<typeof addEventListener>) {
    watch(this);
    addEventListener.apply(this, args);
  };
}

/** Tells whether the app listens. Call it before `send`. */
export function watchUpload(upload: XMLHttpRequestUpload): boolean {
  for (const name in upload) {
    const handler = /^on/.test(name) && upload[name as 'onload'];
    if (!handler) continue;
    watch(upload);
    // Setting the app's handler again makes it run after our listener.
    upload[name as 'onload'] = null;
    upload[name as 'onload'] = handler;
  }
  return finishers.has(upload);
}

/** Call it when the answer has come, which shows that the body has gone. */
export const finishUpload = (upload: EventTarget): void => finishers.get(upload)?.();
