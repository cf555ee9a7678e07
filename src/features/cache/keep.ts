import type { Answer } from '../../core/answer.js';
import type { Call } from '../../core/call.js';
import { contentType, declaredLength } from '../../core/http/body.js';
import type { ResponseHead } from '../../core/http/body-stream.js';
import { isGraphqlGet, reportsErrors } from '../../core/http/graphql.js';
import { beginsDocument } from '../../core/http/html.js';
import type { CachePlan } from '../../core/options.js';
import type { StoredBody } from '../../protocol/cache-entry.js';
import { collectBody, holdsData, sizeOfBody } from './entries.js';
import { headersToStore, initialAge, listIn } from './http-rules.js';
import { kindOf, opensPage } from './kinds.js';
import type { Place, Unplaced } from './response-cache.js';

/** To hide its true size, Chromium counts an opaque response against the quota as about this much. */
const OPAQUE_BYTES = 7e6;

export interface Arrival {
  call: Call;
  plan: CachePlan;
  requestedAt: number;
  receivedAt: number;
}

export function describe({ status, statusText, headers }: ResponseHead, body: StoredBody, arrival: Arrival): Unplaced {
  const { call, plan, requestedAt, receivedAt } = arrival;
  const stored = headersToStore(headers, plan.strategy === 'http');
  const entry = {
    status,
    statusText,
    headers: stored,
    vary: listIn(headers.get('vary')).sort(),
    receivedAt,
    initialAge: initialAge(headers, requestedAt, receivedAt),
    // The URL and headers count too, or empty bodies could pile up without bound.
    size: sizeOfBody(body) + call.url.length + stored.join().length,
  };
  return { entry, body };
}

/** It has no status or header that could speak against it. Resolves with whether it was stored. */
export function keepOpaque(opaque: Response, arrival: Arrival, place: Place): Promise<boolean> {
  const { entry, body } = describe(opaque, new ArrayBuffer(0), arrival);
  return place.keep({ entry: { ...entry, kind: 'data', size: OPAQUE_BYTES }, body, opaque });
}

/** Stores an answer once its body is whole, without delaying it. `onStoring` gets the outcome. */
export function keepAnswer(
  answer: Answer,
  arrival: Arrival,
  place: Place,
  cacheSize: number,
  onStoring: (stored: Promise<boolean>) => void,
): Answer {
  const { response } = answer;
  if ((declaredLength(response) ?? 0) > cacheSize) return answer;

  return collectBody(answer, cacheSize, (body, start) => {
    const unplaced = describe(response, body, arrival);
    unplaced.entry.kind = kindOf(arrival.call, unplaced.entry, beginsDocument(start));
    const { url, request } = arrival.call;
    const mayReportErrors = request.method !== 'GET' || isGraphqlGet({ url: new URL(url), headers: request.headers });
    const mayBeGateway = !opensPage(arrival.call) && beginsDocument(start);
    if (!mayReportErrors && !mayBeGateway) return onStoring(place.keep(unplaced));

    const isUnfit = mayBeGateway
      ? place.find().then(holdsData)
      : new Response(body).text().then((text) => reportsErrors(contentType(response), text));
    onStoring(place.keep(isUnfit.then((unfit) => (unfit ? undefined : unplaced))));
  });
}
