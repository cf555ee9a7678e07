import { isJson } from './body.js';

/** Block strings, strings, comments, brackets and names. Whichever starts first hides the others inside it. */
const TOKEN = /"""(?:\\"""|[^])*?"""|"(?:\\.|[^"\\\n\r])*"|#[^\n\r]*|[{}()]|[_a-z]\w*/gi;
const PERSISTED_FIELD = /^(variables|operationName|extensions|documentId|doc_?id|query_?id|sha256Hash|hash)$/i;

function mayMutate(document: string): boolean {
  let depth = 0;
  for (const [token] of document.matchAll(TOKEN)) {
    if (token === '{' || token === '(') depth++;
    else if (token === '}' || token === ')') depth--;
    else if (depth <= 0 && (token === 'mutation' || token === 'subscription')) return true;
  }
  return false;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/**
 * Whether a POST on a route that was declared read-only really is. When in doubt it is not: a persisted query hides
 * its text, and a document with any mutation counts as one, whichever operation is named.
 */
export function isReadOnlyPost(url: URL, type: string, body: string): boolean {
  if (/^multipart\//i.test(type)) return false;
  const inUrl = [...url.searchParams];
  const looksLikeGraphql = /graphql|\bgql\b/i.test(url.pathname);

  function isReadOnly(fields: [string, unknown][]): boolean {
    const all = [...inUrl, ...fields];
    const documents = all.flatMap(([name, value]) => (name === 'query' && typeof value === 'string' ? value : []));
    if (documents.some(mayMutate) || all.some(([name]) => name === 'mutation')) return false;
    const showsItsText = documents.some((document) => document.includes('{'));
    return showsItsText || !(looksLikeGraphql || all.some(([name]) => PERSISTED_FIELD.test(name)));
  }

  const json = parse(body);
  if (json !== undefined) return [json].flat().every((operation) => isReadOnly(Object.entries(operation ?? {})));
  if (isJson(type) && body) return false;
  return isReadOnly(/urlencoded/i.test(type) ? [...new URLSearchParams(body)] : [['query', body]]);
}

/** Whether the answer to a POST reports errors, or is a stream of parts that might. */
export function reportsErrors(type: string, body: string): boolean {
  if (/^multipart\//i.test(type)) return true;
  return [parse(body)].flat().some((result) => {
    const errors = (result as { errors?: unknown } | undefined)?.errors;
    return Array.isArray(errors) ? errors.length > 0 : !!errors;
  });
}
