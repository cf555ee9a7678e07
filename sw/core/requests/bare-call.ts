import { type Call, withoutFragment } from '../../../src/core/call.js';
import { createCall } from '../../../src/core/http/create-call.js';
import type { Session } from '../../../src/core/identity/session.js';
import type { Options } from '../../../src/core/options.js';
import { uniqueId } from '../../../src/system.js';

/** A call for `handleBare`. Its body is the browser's to receive, so no option may limit or store that. */
export const bareCall = (
  request: Request,
  options: Options,
  session: Session,
  signal: AbortSignal = new AbortController().signal,
): Call =>
  createCall({
    id: uniqueId(),
    request,
    url: new URL(withoutFragment(request.url)),
    options: { ...options, maxResponseSize: false, outbox: false, priority: 'auto' },
    signal,
    session,
    now: Date.now,
    listener() {},
  });
