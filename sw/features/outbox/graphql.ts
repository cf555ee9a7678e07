// A GraphQL server answers 200 to a mutation that it has refused, and says so only in the body.
import type { Answer } from '../../../src/core/answer.js';
import { type Call, headersOf, type Policy } from '../../../src/core/call.js';
import { contentType, isJson } from '../../../src/core/http/body.js';
import { isForGraphql, parse } from '../../../src/core/http/graphql.js';
import { isDurable } from '../../../src/core/http/methods.js';
import { summarize } from './verdict.js';

interface Result {
  data?: object | null;
  errors?: { extensions?: { code?: unknown } }[];
}

/** How an operation begins, as JSON, on a path that does not say GraphQL. */
const OPERATION = /"query"\s*:\s*"(\\[nrt]|\s)*mutation\b|"persistedQuery"\s*:/;
const LOOKED_AT = 65_536;

/** A field that fails is `null`, so `{ "addNote": null }` is no data either. */
const hasFailed = (result?: Result): boolean =>
  Array.isArray(result?.errors) &&
  result.errors.length > 0 &&
  Object.values(result.data ?? {}).every((field) => field === null);

/** The status that a result, or a whole batch, stands for if it has errors and no data. */
function statusMeantBy(body: string): 401 | 422 | undefined {
  const results = body.includes('"errors"') ? ([parse(body)].flat() as Result[]) : [];
  if (!results.length || !results.every(hasFailed)) return undefined;
  const codes = results.flatMap(({ errors }) => errors!.map((error) => error?.extensions?.code));
  return codes.includes('UNAUTHENTICATED') ? 401 : 422;
}

async function isGraphql(call: Call): Promise<boolean> {
  if (isForGraphql({ url: new URL(call.url), headers: headersOf(call) })) return true;
  return !!call.body && OPERATION.test(new TextDecoder().decode((await call.body).slice(0, LOOKED_AT)));
}

async function judge(call: Call, answer: Answer): Promise<Answer> {
  const { response } = answer;
  if (!isJson(contentType(response)) || !(await isGraphql(call))) return answer;
  const meantStatus = statusMeantBy((await summarize(answer)).body);
  return meantStatus === 401 || (meantStatus && response.ok) ? { ...answer, meantStatus } : answer;
}

/** Lies beneath the sign-in's renewal, which is to see the 401. */
export const readGraphqlErrors: Policy = (next) => (call) =>
  isDurable(call) ? next(call).then((answer) => judge(call, answer)) : next(call);
