// Captive portals and sign-in proxies answer anything with a page of their own, under any label.
import { contentType } from './body.js';

export const SNIFFED_BYTES = 1024;

export const isLabelledHtml = (message: { headers: Headers }): boolean => /^text\/html/i.test(contentType(message));

/** Whether a body that begins with these bytes is a whole document, and neither a fragment nor mislabelled data. */
export function beginsDocument(bytes: Uint8Array | undefined): boolean {
  const start = new TextDecoder().decode(bytes?.subarray(0, SNIFFED_BYTES));
  // A comment that is still open hides the rest. In doubt a write is kept, and so is a stored entry.
  return /^\s*<(!--|(!doctype html|html|head|body|meta)[\s>])/i.test(start.replace(/<!--[^]*?-->|<\?xml[^>]*>/g, ''));
}

/** What a browser shows in a tab. */
const SHOWN_TYPE = /^(text\/(html|plain|xml)|image\/|application\/(pdf|([\w.-]+\+)?(xml|json))\b|$)/i;

/** Whether a browser saves this answer to a navigation as a file. */
export const isDownload = (response: Response): boolean =>
  !SHOWN_TYPE.test(contentType(response)) || /^\s*attachment/i.test(response.headers.get('content-disposition') ?? '');
