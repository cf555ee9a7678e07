/** A waiting line: lowest rank first, and first in, first out within a rank. */
export class Line<Item extends { rank: number }> {
  readonly #ranks: Set<Item>[] = [];

  get size(): number {
    return this.#ranks.reduce((sum, { size }) => sum + size, 0);
  }

  add(item: Item): void {
    (this.#ranks[item.rank] ??= new Set()).add(item);
  }

  delete(item: Item): boolean {
    return !!this.#ranks[item.rank]?.delete(item);
  }

  first(): Item | undefined {
    return this.#ranks
      .find((rank) => rank?.size)
      ?.values()
      .next().value;
  }

  upTo(rank: number): Item[] {
    return this.#ranks.slice(0, rank + 1).flatMap((items) => [...items]);
  }
}
