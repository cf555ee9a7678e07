/** Reads the body, unless it is a stream, which may never end. Only a stream refuses this mode, and it is left unread. */
export function bytesUnlessStream(request: Request): Promise<ArrayBuffer> | undefined {
  try {
    return new Request(request, { method: 'POST', mode: 'no-cors' }).arrayBuffer();
  } catch {
    return undefined;
  }
}
