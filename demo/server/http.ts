import type { IncomingMessage, ServerResponse } from 'node:http';

const LONGEST_BODY = 10_000;

export interface Reply {
  status?: number;
  type: string;
  body: string;
}

export class BadRequest extends Error {}

export const json = (value: unknown, status = 200): Reply => ({
  status,
  type: 'application/json',
  body: JSON.stringify(value),
});

export const problem = (status: number, error: string): Reply => json({ error }, status);

export function writeHead(response: ServerResponse, { status = 200, type, body }: Reply): ServerResponse {
  return response.writeHead(status, {
    'content-type': `${type}; charset=utf-8`,
    'content-length': Buffer.byteLength(body),
    // Keeps the browser's own cache out of the comparison.
    'cache-control': 'no-cache',
  });
}

export const send = (response: ServerResponse, reply: Reply): void => void writeHead(response, reply).end(reply.body);

export async function readJson(request: IncomingMessage): Promise<Record<string, unknown>> {
  // Another site cannot send this type without a preflight, which is never granted.
  const type = request.headers['content-type'];
  if (type !== 'application/json') throw new BadRequest(`Content-Type must be application/json; got ${type}.`);
  let text = '';
  for await (const chunk of request.setEncoding('utf8')) if (text.length <= LONGEST_BODY) text += chunk;
  if (text.length > LONGEST_BODY) throw new BadRequest(`The body must be at most ${LONGEST_BODY} characters.`);
  try {
    return { ...JSON.parse(text) };
  } catch {
    throw new BadRequest(`The body must be JSON; got ${JSON.stringify(text.slice(0, 40))}.`);
  }
}

export function wholeNumber(name: string, value: unknown, least: number, most: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  throw new BadRequest(`${name} must be a whole number from ${least} to ${most}; got ${JSON.stringify(value)}.`);
}
