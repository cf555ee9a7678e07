// Node's `fetch` checks `integrity` on whatever comes, so a redirect or a 503 would look like a forged file. Here an
// answer is checked only once it may be the one that the caller gets.
import type { Call } from '../core/call.js';
import { networkError } from '../core/error.js';
import { reasonOf } from './failures.js';
import { pageOrigin } from './page.js';
import { platformFetch } from './redirects.js';

/** Any other answer may yet be retried, renewed or passed over. */
const isTheFile = ({ options }: Call, { ok, status }: Response): boolean =>
  ok && !options.retry.statuses.includes(status);

async function verified(response: Response, integrity: string): Promise<Response> {
  const intact = response.clone();
  const url = URL.createObjectURL(await response.blob());
  await platformFetch(url, { integrity }).finally(() => URL.revokeObjectURL(url));
  return intact;
}

/** For each send, so that a file that is cut is fetched again, and a mirror's wrong one is passed over. */
export const verifyFile = (call: Call, response: Response): Response | Promise<Response> =>
  call.request.integrity && isTheFile(call, response) ? verified(response, call.request.integrity) : response;

/** For the last answer, if `verifyFile` let it by: the caller gets no bytes that were not checked. */
export async function verifyError(call: Call, response: Response): Promise<Response> {
  const { integrity } = call.request;
  if (!integrity || pageOrigin() || isTheFile(call, response)) return response;
  return verified(response, integrity).catch((error) => {
    call.signal.throwIfAborted();
    throw networkError(reasonOf(error));
  });
}
