// A page that got a 202 never saw the record's new `ETag`, so its next edit names the old one. That is no conflict.
import type { Lineage, Write } from '../../core/store/schema.js';

const VERSIONS_KEPT = 100;
/** For a page to learn that its answer was lost with a worker, and to ask the next one for its 202. */
const HANDOVER_MS = 2000;

export function versionNamedBy({ init }: Write): string | undefined {
  const version = new Headers(init?.headers).get('if-match');
  return version && version !== '*' ? version : undefined;
}

/** What a write is to name, given the last write with a version that was delivered to its URL. */
export function versionFor(write: Write, last?: Write): string | undefined {
  const named = versionNamedBy(write);
  // A write that is sent again must not name the version that it made itself.
  if (!last?.lineage || last.sequence >= write.sequence) return named;
  const { replaced, current } = last.lineage;
  const madeAt = write.createdAt ?? 0;
  return replaced.some(([version, seenAt = Infinity]) => version === named && madeAt <= seenAt) ? current : named;
}

/** For a write whose page has got the 202 after all, though the answer had come. */
export const withAnswerUnseen = (write: Write): Write | undefined =>
  write.lineage && {
    ...write,
    lineage: { ...write.lineage, replaced: write.lineage.replaced.map(([version]) => [version]) },
  };

/** For a write as an earlier worker has left it. That one may have been stopped before the answer was out. */
export function asInherited(write: Write): Write {
  const { lineage } = write;
  if (!lineage) return write;
  const replaced: Lineage['replaced'] = lineage.replaced.map(([version, seenAt]) => [
    version,
    seenAt && seenAt + HANDOVER_MS,
  ]);
  return { ...write, lineage: { ...lineage, replaced } };
}

/** For a write that has been delivered. `seenAt`: its page has got the answer. */
export function lineageAfter(write: Write, last: Write | undefined, current: string, seenAt?: number): Lineage {
  const [named, sent] = [versionNamedBy(write)!, versionFor(write, last)!];
  const earlier = last?.lineage?.current === sent ? last.lineage.replaced : [];
  const others = earlier.filter(([version]) => version !== named && version !== sent);
  // The one that the app names comes last, so that it outlasts those that only we have used.
  const own: Lineage['replaced'] = [...new Set([sent, named])].map((version) => [version, seenAt]);
  return { current, replaced: [...others, ...own].slice(-VERSIONS_KEPT) };
}
