import { LINK_DELAY_MS } from '../shared/control.js';

/** What one TCP segment holds. */
export const PACKET_BYTES = 1460;
/** About what a response's status line and headers weigh. */
export const HEAD_BYTES = 200;

export type Receiver = (piece: Buffer, isLast: boolean) => void;

interface Transfer {
  rest: Buffer;
  /** The bytes that travel ahead of the next piece. */
  head: number;
  receive: Receiver;
}

/**
 * The way from the server to one shop's visitor. Responses take turns on it, a packet each, as connections do that
 * share a bottleneck. It does not know what it carries, or for whom.
 */
export class Link {
  /** In kbit/s, which is bits per ms. With 0 there is no limit, and no delay. */
  bandwidth = 0;
  /** In the order of their turns. */
  readonly #transfers = new Set<Transfer>();
  #isBusy = false;

  /** Returns a function that gives up what has not arrived. */
  carry(body: Buffer, receive: Receiver): () => void {
    if (!this.bandwidth) {
      receive(body, true);
      return () => {};
    }
    const transfer = { rest: body, head: HEAD_BYTES, receive };
    const delay = setTimeout(() => {
      this.#transfers.add(transfer);
      if (!this.#isBusy) this.#sendPacket(performance.now());
    }, LINK_DELAY_MS);
    return () => {
      clearTimeout(delay);
      this.#transfers.delete(transfer);
    };
  }

  /** Each packet starts when the last was due, so that late timers do not lower the rate. */
  #sendPacket(start: number): void {
    const [transfer] = this.#transfers;
    this.#isBusy = !!transfer;
    if (!transfer) return;
    const piece = transfer.rest.subarray(0, this.bandwidth ? PACKET_BYTES - transfer.head : undefined);
    const due = start + (this.bandwidth && ((transfer.head + piece.length) * 8) / this.bandwidth);
    const arrive = (): void => {
      if (this.#transfers.delete(transfer)) this.#deliver(transfer, piece);
      this.#sendPacket(due);
    };
    setTimeout(arrive, Math.max(0, Math.ceil(due - performance.now())));
  }

  #deliver(transfer: Transfer, piece: Buffer): void {
    transfer.rest = transfer.rest.subarray(piece.length);
    transfer.head = 0;
    if (transfer.rest.length) this.#transfers.add(transfer);
    transfer.receive(piece, !transfer.rest.length);
  }
}
