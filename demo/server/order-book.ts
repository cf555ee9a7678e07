import { PRODUCTS } from '../shared/catalog.js';
import { stockOf } from './goods.js';
import { json, problem, type Reply, wholeNumber } from './http.js';

/** Books orders. A repeated `Idempotency-Key` gets the first answer again, and books nothing. */
export class OrderBook {
  readonly bookings = new Map<string, number>();
  readonly #answers = new Map<string, Reply>();

  take(reference: string, order: Record<string, unknown>, key?: string): Reply {
    if (!key) return this.#book(reference, order);
    const answer = this.#answers.get(key) ?? this.#book(reference, order);
    this.#answers.set(key, answer);
    return answer;
  }

  #book(reference: string, order: Record<string, unknown>): Reply {
    const product = PRODUCTS.find(({ id }) => id === order.product);
    if (!product) return problem(422, `There is no product ${JSON.stringify(order.product)}.`);
    const quantity = wholeNumber('quantity', order.quantity, 1, 99);
    if (quantity > stockOf(product)) return problem(422, `Only ${stockOf(product)} in stock.`);
    this.bookings.set(reference, (this.bookings.get(reference) ?? 0) + 1);
    return json({ reference }, 201);
  }
}
