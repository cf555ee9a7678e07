const given = new Set<string>();

export function warnOnce(text: string): void {
  if (given.size < given.add(text).size) console.warn(text);
}
