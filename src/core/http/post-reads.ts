// Which POSTs are reads: a GraphQL query, which may also be repeated, and what `cache: { post: true }` declares.
import type { Call } from '../call.js';
import { type Head, isForGraphql, kindOfPost, parse } from './graphql.js';
import { operationInBody } from './operation.js';

/** A longer body is not looked into, and so is a write. */
const MOST_BYTES = 1_048_576;

const headOf = ({ url, request }: Call): Head => ({ url: new URL(url), headers: request.headers });
const isDeclaredRead = ({ options }: Call): boolean => options.cache && options.cache.post;

export function mayBeRead(call: Call): boolean {
  const { request, options, body } = call;
  if (!/^(POST|QUERY)$/.test(request.method) || !body || request.headers.has('content-encoding')) return false;
  return isDeclaredRead(call) || (options.idempotent !== false && isForGraphql(headOf(call)));
}

/** For a call that `mayBeRead`. */
export async function classify(call: Call): Promise<Call> {
  // A body that cannot be read is reported where it is sent.
  const bytes = await call.body!.catch(() => undefined);
  if (!bytes || bytes.byteLength > MOST_BYTES) return call;
  const [head, text] = [headOf(call), new TextDecoder().decode(bytes)];
  const json = parse(text);
  const endpoint = call.endpoint + operationInBody(head, text, json);
  const kind = kindOfPost(head, text, isDeclaredRead(call), json);
  if (kind === 'write') return { ...call, endpoint };
  const { options } = call;
  const idempotent = kind === 'query' ? (options.idempotent ?? true) : options.idempotent;
  return { ...call, endpoint, isWrite: false, options: { ...options, idempotent } };
}
