import { contentType, isJson } from './body.js';

/**
 * Block strings, strings, comments, brackets and names. Whichever starts first hides the others inside it. A string
 * matches even if it is never closed, so that no text is read twice. One of many MB would overflow the stack.
 */
export const TOKEN = /"""(?:\\"""|[^])*?(?:"""|$)|"(?:\\.|[^"\\\n\r])*"?|#[^\n\r]*|[{}()]|@?\w+/g;
const STANDARD_FIELD = /^(query|variables|operationName|extensions)$/;
const PERSISTED_FIELD = /^(variables|operationName|extensions|documentId|doc_?id|query_?id|sha256Hash|hash)$/i;

type Fields = [string, unknown][];

/** What is known of a POST before its body is read. */
export interface Head {
  url: URL;
  headers: Headers;
}

export const isForGraphql = ({ url, headers }: Head): boolean =>
  /graphql\/?$/i.test(url.pathname) || /graphql/i.test(headers.get('accept') ?? '');

/** A GET shows by its parameters too that it is GraphQL. */
export const isGraphqlGet = (head: Head): boolean =>
  isForGraphql(head) ||
  [...head.url.searchParams].some(([name, value]) => /^(query|extensions)$/.test(name) && value.includes('{'));

export function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/**
 * The words that come before each definition's braces, such as `['query', 'Name']`. A bare `{ … }` has none. A string
 * there is a description, and says as little as a comment.
 */
function definitionsOf(document: string): string[][] {
  const definitions: string[][] = [];
  let words: string[] = [];
  let depth = 0;
  for (const [token] of document.matchAll(TOKEN)) {
    if (token === '{' && depth <= 0) {
      definitions.push(words);
      words = [];
    }
    if (token === '{' || token === '(') depth++;
    else if (token === '}' || token === ')') depth--;
    else if (depth <= 0 && !/^[#"]/.test(token)) words.push(token);
  }
  return definitions;
}

/** Whether the operation that the server will run is certainly a query. */
function selectsQuery(fields: Fields, { searchParams }: URL): boolean {
  const { query, operationName } = Object.fromEntries(fields);
  if (typeof query !== 'string' || !fields.every(([name]) => STANDARD_FIELD.test(name))) return false;
  // Some servers let the URL's parameters outrank the body's.
  if (searchParams.has('query') || searchParams.getAll('operationName').some((name) => name !== operationName))
    return false;
  const [selected, rival] = definitionsOf(query).filter(
    ([kind, name]) => kind !== 'fragment' && (!operationName || name === operationName),
  );
  return !!selected && !rival && (selected[0] ?? 'query') === 'query';
}

/** Whether anything speaks against the app's word that this is a read: a mutation, or a query whose text is hidden. */
function mayWrite(fields: Fields, url: URL): boolean {
  const all = [...url.searchParams, ...fields];
  const documents = all.flatMap(([name, value]) => (name === 'query' && typeof value === 'string' ? value : []));
  const words = documents.flatMap(definitionsOf).flat();
  if (words.includes('mutation') || words.includes('subscription') || all.some(([name]) => name === 'mutation'))
    return true;
  if (documents.some((document) => document.includes('{'))) return false;
  const isOnlyAnId = fields.length === 1 && fields[0]![0] === 'id';
  return isOnlyAnId || /graphql|\bgql\b/i.test(url.pathname) || all.some(([name]) => PERSISTED_FIELD.test(name));
}

/**
 * `'query'` is GraphQL that certainly only reads. `'read'` is any other POST that the app has declared to be one, if
 * its body does not say otherwise. When in doubt it is a `'write'`.
 */
export function kindOfPost(
  head: Head,
  body: string,
  isDeclaredRead: boolean,
  json: unknown = parse(body),
): 'query' | 'read' | 'write' {
  const { url } = head;
  const type = contentType(head);
  const batch: Fields[] =
    json === undefined
      ? [/urlencoded/i.test(type) ? [...new URLSearchParams(body)] : [['query', body]]]
      : [json].flat().map((operation) => Object.entries(operation ?? {}));

  const isReadable = json !== undefined || !(isJson(type) && body);
  if (!isReadable || /^multipart\//i.test(type)) return 'write';
  // A form may name a field twice, and other text may be anything.
  const isStandard = isForGraphql(head) && (json !== undefined || /^application\/graphql\s*(;|$)/i.test(type));
  if (isStandard && batch.length && batch.every((fields) => selectsQuery(fields, url))) return 'query';
  return isDeclaredRead && !batch.some((fields) => mayWrite(fields, url)) ? 'read' : 'write';
}

/** Whether an answer reports errors, or is a stream of parts that might. */
export function reportsErrors(type: string, body: string): boolean {
  if (/^multipart\//i.test(type)) return true;
  // Most have no such key, and need not be parsed.
  if (!body.includes('"errors"')) return false;
  return [parse(body)].flat().some((result) => {
    const errors = (result as { errors?: unknown } | undefined)?.errors;
    return Array.isArray(errors) ? errors.length > 0 : !!errors;
  });
}
