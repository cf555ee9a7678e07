// A queue holds one user's writes to one origin in one lane.
import type { Write } from '../../core/store/schema.js';

export type QueueKey = [user: string, name: string];

export const queueOf = ({ user, url, lane }: Pick<Write, 'user' | 'url' | 'lane'>): QueueKey => {
  const { origin } = new URL(url);
  return [user, lane ? `${origin} ${lane}` : origin];
};

export const originOf = ([, name]: QueueKey): string => name.split(' ', 1)[0]!;

/** Whether a worker of 0.1.0 would get it wrong. */
export const needsLatestFormat = (write: Omit<Write, 'sequence'>): boolean =>
  !!(write.lane || write.recordPath || write.standIns || write.upload);
