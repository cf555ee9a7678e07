import { type Product, PRODUCTS } from '../shared/catalog.js';
import type { ShopRecord } from '../shared/control.js';
import { stockOf } from './goods.js';
import { json, problem, type Reply, wholeNumber } from './http.js';

/** Books orders. A repeated `Idempotency-Key` gets the first answer again, and books nothing. */
export class OrderBook {
  readonly bookings = new Map<string, number>();
  readonly additions = new Map<string, ShopRecord['additions'][string]>();
  readonly #answers = new Map<string, Reply>();
  /** An order's id is its place here, counted from 1. */
  readonly #orders: { reference: string; product: Product }[] = [];

  take(reference: string, order: Record<string, unknown>, key?: string): Reply {
    return this.#once(key, () => this.#book(reference, order));
  }

  edit(id: number, change: Record<string, unknown>, key?: string): Reply {
    return this.#once(key, () => {
      const order = this.#orders[id - 1];
      if (!order) return problem(404, `There is no order ${id}.`);
      const quantity = wholeNumber('quantity', change.quantity, 1, 99);
      if (quantity > stockOf(order.product)) return problem(422, `Only ${stockOf(order.product)} in stock.`);
      this.add(id, { quantity });
      return json({ id });
    });
  }

  add(id: number, addition: ShopRecord['additions'][string]): void {
    const { reference } = this.#orders[id - 1] ?? {};
    if (reference) this.additions.set(reference, { ...this.additions.get(reference), ...addition });
  }

  #once(key: string | undefined, work: () => Reply): Reply {
    if (!key) return work();
    const answer = this.#answers.get(key) ?? work();
    this.#answers.set(key, answer);
    return answer;
  }

  #book(reference: string, order: Record<string, unknown>): Reply {
    const product = PRODUCTS.find(({ id }) => id === order.product);
    if (!product) return problem(422, `There is no product ${JSON.stringify(order.product)}.`);
    const quantity = wholeNumber('quantity', order.quantity, 1, 99);
    if (quantity > stockOf(product)) return problem(422, `Only ${stockOf(product)} in stock.`);
    this.bookings.set(reference, (this.bookings.get(reference) ?? 0) + 1);
    return json({ reference, id: this.#orders.push({ reference, product }) }, 201);
  }
}
