// One GraphQL URL serves many operations, which are as unlike each other as the paths of any other API.
import { type Head, isForGraphql, parse, TOKEN } from './graphql.js';

/** Where clients put the name of a persisted operation, other than in `extensions`. */
const PERSISTED_ID = /^(id|documentId|doc_?id|query_?id|sha256Hash|hash)$/i;
/** Shows a GET to be GraphQL on any path. */
const GRAPHQL_PARAMETER = /[?&](operationName=|(query|extensions)=[^&{]*(\{|%7B))/i;

interface Operation {
  query?: unknown;
  operationName?: unknown;
  extensions?: { persistedQuery?: { sha256Hash?: unknown } } | null;
}

/** What a document asks for. Arguments are left out, as a path's ids are. */
function selectionOf(document: string): string {
  const kept: string[] = [];
  let depth = 0;
  for (const [token] of document.matchAll(TOKEN)) {
    if (token === '(') depth++;
    else if (token === ')') depth--;
    else if (!depth && !/^["#\d]/.test(token)) kept.push(token);
  }
  return kept.join(' ');
}

function describe(operation: Operation): string {
  const { query, operationName, extensions } = operation;
  const identity =
    extensions?.persistedQuery?.sha256Hash ??
    (typeof query === 'string'
      ? selectionOf(query)
      : Object.entries(operation).find(([name]) => PERSISTED_ID.test(name))?.[1]);
  return [operationName, identity].filter((part) => /string|number/.test(typeof part)).join(' ');
}

/** Endpoints are stored, so the name is short and shows nothing of the document. Two that collide only share a lesson. */
function suffixFor(operations: unknown[]): string {
  const text = [...new Set(operations.map((operation) => describe(Object(operation))))].sort().join();
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = (Math.imul(hash, 31) + text.charCodeAt(index)) >>> 0;
  return text && `#${hash.toString(36)}`;
}

/** What to add to the endpoint of a URL that names a GraphQL operation. Empty for any other. */
export function operationInUrl({ pathname, search, searchParams }: URL): string {
  if (!search || !(/graphql\/?$/i.test(pathname) || GRAPHQL_PARAMETER.test(search))) return '';
  return suffixFor([{ ...Object.fromEntries(searchParams), extensions: parse(searchParams.get('extensions') ?? '') }]);
}

/** The same for a body: an operation or a batch as JSON, or a bare document. */
export const operationInBody = (head: Head, body: string, json: unknown): string =>
  isForGraphql(head) ? suffixFor([json ?? { query: body }].flat()) : '';

/** The method and path alone. A path has no "#" of its own. */
export const withoutOperation = (endpoint: string): string => endpoint.split('#', 1)[0]!;
