/** Lowest rank first, and first in, first out within a rank. */
export class PriorityQueue<Item extends { rank: number }> {
  readonly #ranks: Set<Item>[] = [];

  add(item: Item): void {
    (this.#ranks[item.rank] ??= new Set()).add(item);
  }

  delete(item: Item): boolean {
    return !!this.#ranks[item.rank]?.delete(item);
  }

  /** Of that rank, or failing that of a later one. */
  first(from = 0): Item | undefined {
    return this.#ranks
      .find((items, rank) => rank >= from && items?.size)
      ?.values()
      .next().value;
  }

  at(rank: number): Item[] {
    return [...(this.#ranks[rank] ?? [])];
  }
}
