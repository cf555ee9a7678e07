const [NEWLINE, SPACE, QUOTE, BACKSLASH, ...BRACKETS] = new TextEncoder().encode('\n "\\[{]}');

/** Counts brackets, since parsing a line that turns out to be the whole body would double the page's work. */
function isFirstLineWhole(chunks: Uint8Array[]): boolean | undefined {
  let depth = 0;
  let isBlank = true;
  let isInString = false;
  let isEscaped = false;
  for (const chunk of chunks) {
    for (const byte of chunk) {
      if (byte === NEWLINE && !isBlank) return !depth && !isInString;
      isBlank &&= byte <= SPACE!;
      if (isEscaped) isEscaped = false;
      else if (byte === QUOTE) isInString = !isInString;
      else if (isInString) isEscaped = byte === BACKSLASH;
      else if (BRACKETS.includes(byte)) depth += BRACKETS.indexOf(byte) < 2 ? 1 : -1;
    }
  }
  return undefined;
}

/** Takes a JSON body chunk by chunk. Returns `true` once: when its first line has come, and is a whole value. */
export function watchForLines(): (chunk: Uint8Array) => boolean {
  const chunks: Uint8Array[] = [];
  let verdict: boolean | undefined;
  return (chunk) => {
    if (verdict !== undefined) return false;
    chunks.push(chunk);
    if (!chunk.includes(NEWLINE!)) return false;
    verdict = isFirstLineWhole(chunks);
    // Blank lines, which servers send as a heartbeat, need not be looked at again.
    if (verdict === undefined) chunks.splice(0, chunks.length - 1);
    return !!verdict;
  };
}
