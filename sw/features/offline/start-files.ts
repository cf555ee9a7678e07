// The scripts and styles that a page cannot start without. In doubt a file is left out: nothing is fetched on a guess.

const TAG_START = /<!--|<([a-z][\w-]*)/gi;
const ATTRIBUTE = /[\s/]*([^\s/>][^\s/>=]*)(?:\s*=\s*(?:"([^"]*)"?|'([^']*)'?|([^\s>]*)))?/y;
/** No file is loaded from what these hold. */
const HOLDS_TEXT = /^(script|style|noscript|template|textarea|title)$/;
const IS_SCRIPT_TYPE = /^(module|(text|application)\/javascript|)$/i;

/** White space, a comment, a directive or a CSS rule that may stand before or between imports. */
const PREAMBLE = /[\s;]+|\/\/.*|\/\*[^]*?\*\/|["']use \w+["']|@(?:charset|layer)[^;{]*;/y;
const MODULE_IMPORT = /(?:import|export)(?:[^"'();=]*\bfrom)?\s{0,9}["']([^"']+)["']/y;
const STYLE_IMPORT = /@import\s*(?:url\(\s*)?["']?([^"')\s;]+)(?:["')\s][^;]*)?;/y;

function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

function resolveAll(addresses: string[], base: string): string[] {
  const resolve = (address: string): string[] => {
    try {
      return [new URL(address, base).href.split('#', 1)[0]!];
    } catch {
      return [];
    }
  };
  return [...new Set(addresses.flatMap(resolve))];
}

function leadingImports(source: string): string[] {
  const addresses: string[] = [];
  for (let index = 0; ;) {
    const style = matchAt(STYLE_IMPORT, source, index);
    const found = style ?? matchAt(PREAMBLE, source, index) ?? matchAt(MODULE_IMPORT, source, index);
    if (!found) return addresses;
    // A module's bare name means nothing without the page's import map.
    if (found[1] && (style || /^(\.{0,2}\/|https?:)/.test(found[1]))) addresses.push(found[1]);
    index += found[0].length;
  }
}

/** What a module or a style sheet imports at its top. */
export const importsOf = (source: string, url: string): string[] => resolveAll(leadingImports(source), url);

const IMPORT_SCRIPTS = /(?<![\w$])importScripts\s{0,9}\(([^()]{0,2000})(.)/g;
const QUOTED = /^\s*(["'`])([^"'`$]+)\1\s*$/;

/** What a classic worker passes to `importScripts`, which resolves it against the worker's own URL. */
export function scriptsImportedBy(source: string, worker: string): { named: string[]; isComputed: boolean } {
  const addresses: string[] = [];
  let isComputed = false;
  for (const [, list, end] of source.matchAll(IMPORT_SCRIPTS)) {
    const given = list!.split(',').filter((text) => text.trim());
    const quoted = given.flatMap((text) => QUOTED.exec(text)?.[2] ?? []);
    isComputed ||= end !== ')' || quoted.length < given.length;
    addresses.push(...quoted);
  }
  return { named: resolveAll(addresses, worker), isComputed };
}

interface Element {
  name: string;
  attributes: Map<string, string>;
  text: string;
}

function* elementsOf(html: string): Generator<Element> {
  let index = 0;
  const skipTo = (end: RegExp): string => html.slice(index, (index = matchAt(end, html, index)?.index ?? html.length));

  for (let tag; (tag = matchAt(TAG_START, html, index));) {
    index = tag.index + tag[0].length;
    const name = tag[1]?.toLowerCase();
    if (!name) {
      skipTo(/-->/g);
      continue;
    }
    const attributes = new Map<string, string>();
    for (let found; (found = matchAt(ATTRIBUTE, html, index)); index += found[0].length)
      attributes.set(found[1]!.toLowerCase(), (found[2] ?? found[3] ?? found[4] ?? '').replaceAll('&amp;', '&'));
    skipTo(/>/g);
    yield { name, attributes, text: HOLDS_TEXT.test(name) ? skipTo(new RegExp(`</${name}`, 'gi')).slice(1) : '' };
  }
}

const isStyle = ({ name, attributes }: Element): boolean =>
  name === 'style' || (name === 'link' && /^stylesheet$/i.test(attributes.get('rel') ?? ''));

function addressesIn({ name, attributes, text }: Element): string[] {
  const named = (attribute: string): string[] => (attributes.get(attribute) ? [attributes.get(attribute)!] : []);
  if (name === 'style') return leadingImports(text);
  if (name === 'link') {
    const isNeeded = /^(stylesheet|modulepreload)$/i.test(attributes.get('rel') ?? '') && !attributes.has('disabled');
    return isNeeded ? named('href') : [];
  }
  const isRun = name === 'script' && IS_SCRIPT_TYPE.test(attributes.get('type') ?? '') && !attributes.has('nomodule');
  if (!isRun) return [];
  return attributes.has('src') ? named('src') : leadingImports(text);
}

/** What the page at `url` names in its markup, and in its `Link` header. */
export function startFilesOf(html: string, url: string, linkHeader = '', withStyles = true): string[] {
  const linked = [...linkHeader.matchAll(/<([^<>]*)>; ?rel="?modulepreload/g)].map(([, address]) => address!);
  const addresses: string[] = [];
  let base: string | undefined;
  for (const element of elementsOf(html)) {
    if (element.name === 'base' && element.attributes.has('href'))
      base ??= resolveAll([element.attributes.get('href')!], url)[0];
    if (!withStyles && isStyle(element)) continue;
    for (const address of addressesIn(element)) addresses.push(address);
  }
  return [...new Set([...resolveAll(linked, url), ...resolveAll(addresses, base ?? url)])];
}
