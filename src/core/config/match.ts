import type { Match } from './options.js';

export type UrlTest = (url: URL) => boolean;

/**
 * One part of a glob. Given every offset of the text at which it may start, it marks those at which it may end. All
 * ways to match advance together, so unlike a RegExp nothing is tried twice, and the time is linear in the text.
 */
type Step = (text: string, starts: Uint8Array) => Uint8Array;

const TOKEN = /\{[^{}]*\}|\/\*\*(?=\/|$)|\*\*?|(?<=[/.-]):[a-z_]\w*|\w+|[^]/gi;
/** Express and Next.js write the rest of a path as `/:name*`, or as `/:name+` if there must be some. */
const NAMED_REST = /\/:[a-z_]\w*([*+])(?=\/|$)/gi;

const literal =
  (word: string): Step =>
  (text, starts) =>
    starts.map((_, end) => Number(starts[end - word.length] === 1 && text.endsWith(word, end)));

/** Any number of characters, `least` or more, but for `stop`. */
const run =
  (least: 0 | 1, stop?: string): Step =>
  (text, starts) => {
    let isRunning = false;
    return starts.map((isStart, end) => {
      isRunning = (isRunning || starts[end - 1] === 1) && text[end - 1] !== stop;
      return Number(isRunning || (isStart && !least));
    });
  };

const inTurn =
  (steps: Step[]): Step =>
  (text, starts) =>
    steps.reduce((offsets, step) => (offsets.includes(1) ? step(text, offsets) : offsets), starts);

const anyOf =
  (steps: Step[]): Step =>
  (text, starts) =>
    steps.map((step) => step(text, starts)).reduce((all, ends) => all.map((isEnd, at) => isEnd | ends[at]!));

function stepOf(token: string): Step {
  if (token === '/**') return anyOf([inTurn([]), inTurn([literal('/'), run(0)])]);
  if (token === '**') return run(0);
  if (token === '*') return run(0, '/');
  if (/^(:\w+|\{\w+\})$/.test(token)) return run(1, '/');
  if (!/^\{./s.test(token)) return literal(token);
  const inner = token.slice(1, -1);
  // A path may also hold the braces themselves.
  return anyOf([...inner.split(',').map(compile), inTurn([literal('{'), compile(inner), literal('}')])]);
}

const compile = (glob: string): Step => inTurn((glob.match(TOKEN) ?? []).map(stepOf));

function textTest(glob: string): (text: string) => boolean {
  const step = compile(glob.replace(NAMED_REST, (_, count) => (count === '*' ? '/**' : '/:first/**')));
  // Most routes differ from most URLs in their first few characters.
  const [prefix] = glob.split(/\/?[*:{]/, 1);
  return (text) => text.startsWith(prefix!) && !!step(text, new Uint8Array(text.length + 1).fill(1, 0, 1)).at(-1);
}

function decoded(text: string): string {
  try {
    return decodeURI(text);
  } catch {
    return text;
  }
}

function originTest(scheme: string, host: string): UrlTest {
  const protocol = scheme.toLowerCase();
  const toAscii = (label: string): string =>
    /[^ -~]/.test(label) && URL.canParse(`http://${label}`) ? new URL(`http://${label}`).host : label;
  const covers = textTest(host.toLowerCase().replace(/[^.:{,}*]+/g, toAscii));
  const defaultPort = /:[^\]:]*$/.test(host) && (protocol === 'https:' ? 443 : 80);
  return (url) =>
    url.protocol === protocol &&
    (covers(url.host) || (!!defaultPort && !url.port && covers(`${url.host}:${defaultPort}`)));
}

/** With no `home`, as in Node, a path glob covers every origin. */
export function urlTest(match: Match, home?: string): UrlTest {
  // Unlike test(), search() keeps no state between calls for a global or sticky RegExp.
  if (typeof match !== 'string') return (url) => url.href.search(match) >= 0;
  if (match === '*') return () => true;

  const [, scheme, host = '', path = ''] = /^(?:(https?:)\/\/([^/]*))?(.*)/is.exec(decoded(match))!;
  const coversOrigin: UrlTest = scheme ? originTest(scheme, host) : (url) => !home || url.origin === home;
  // A bare origin is all of it, and a bare name is in any folder. So is what follows "https://**".
  const isInAnyFolder = !path || host.endsWith('**') || /^\*[^/]*$/.test(path);
  const coversPath = textTest(isInAnyFolder ? `**${path}` : path);
  return (url) => coversOrigin(url) && coversPath(decoded(url.pathname));
}
