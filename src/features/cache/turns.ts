// Our own requests go a few at a time, so that a page's never find the queue full of them.

/** An eighth of the queue, and no more than `most`. */
export const shareOf = (maxQueue: number, most: number): number => Math.ceil(Math.min(most, (maxQueue + 1) / 8));

export async function inTurns<Item>(
  items: Item[],
  atOnce: number,
  work: (item: Item) => Promise<unknown>,
): Promise<void> {
  const waiting = items.values();
  const takeTurns = async (): Promise<void> => {
    for (const item of waiting) await work(item).catch(() => {});
  };
  await Promise.all(Array.from({ length: atOnce }, takeTurns));
}

/** Gives a function that runs work, first come first served, with no more than `atOnce` under way. */
export function createLimiter(atOnce: () => number): <Result>(work: () => Promise<Result>) => Promise<Result> {
  const waiting = new Set<() => void>();
  let running = 0;

  function admit(): void {
    for (const start of waiting) {
      if (running >= atOnce()) return;
      waiting.delete(start);
      running++;
      start();
    }
  }

  return (work) =>
    new Promise<void>((start) => (waiting.add(start), admit())).then(work).finally(() => (running--, admit()));
}
