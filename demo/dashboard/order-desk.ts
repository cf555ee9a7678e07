import type { OutboxEntry } from 'steadyfetch';
import { type Order, PRODUCTS } from '../shared/catalog.js';
import type { ServerState } from '../shared/control.js';
import { element, find, setText } from '../shared/dom.js';
import type { Report } from '../shared/messages.js';
import { perSide, type Side, SIDES } from '../shared/roles.js';
import { orderState, type Outcome } from './order-state.js';

const STORAGE_KEY = 'steadyfetch-demo-orders';
const MARKS = { good: '✓', bad: '✕', waiting: '…' };

interface Placed {
  order: Order;
  outcomes: Record<Side, Outcome>;
}

export interface OrderDesk {
  hear(side: Side, report: Report): void;
  /** The shops' pages are gone, and with them any answer still to come. */
  interrupt(): void;
  show(server?: ServerState): void;
}

function remembered(): Placed[] {
  try {
    return [...JSON.parse(localStorage.getItem(STORAGE_KEY) ?? '[]')];
  } catch {
    return [];
  }
}

/** `submit` hands an order to one shop, and resolves with whether that shop is open. */
export function createOrderDesk(
  submit: (side: Side, order: Order) => Promise<boolean>,
  onChange: () => void,
): OrderDesk {
  const form = find<HTMLFormElement>('#order-form');
  let placed = remembered();
  let outbox: OutboxEntry[] = [];

  function save(): void {
    onChange();
    try {
      localStorage.setItem(STORAGE_KEY, JSON.stringify(placed));
    } catch {
      // The list then lasts until the next reload. The outbox keeps the orders themselves.
    }
  }

  function settle(side: Side, reference: string, outcome: Outcome): void {
    const found = placed.find(({ order }) => order.reference === reference);
    if (found) found.outcomes[side] = outcome;
    save();
  }

  function stateOf({ order, outcomes }: Placed, side: Side): ReturnType<typeof orderState> {
    const entry = side === 'protected' ? outbox.find(({ url }) => url.endsWith(order.reference)) : undefined;
    return orderState(outcomes[side], entry);
  }

  function rowOf(item: Placed, server?: ServerState): HTMLElement {
    const { quantity, product, name, reference } = item.order;
    const cells = SIDES.map((side) => {
      const { tone, text } = stateOf(item, side);
      const booked = server?.shops[side].bookings[reference];
      const note = booked ? `Server booked it ${booked === 1 ? 'once' : `${booked} times`}` : '';
      return element('td', {}, element('b', { className: tone }, `${MARKS[tone]} ${text}`), element('small', {}, note));
    });
    const what = `${quantity} × ${PRODUCTS.find(({ id }) => id === product)?.name}`;
    return element('tr', {}, element('th', { scope: 'row' }, what, element('small', {}, name)), ...cells);
  }

  find('#product').append(...PRODUCTS.map(({ id, name }) => new Option(name, `${id}`)));
  form.onsubmit = (event) => {
    event.preventDefault();
    const fields = new FormData(form);
    const order: Order = {
      reference: crypto.randomUUID(),
      product: Number(fields.get('product')),
      quantity: Number(fields.get('quantity')),
      name: `${fields.get('name')}`,
    };
    placed.unshift({ order, outcomes: perSide(() => 'sending') });
    save();
    for (const side of SIDES)
      void submit(side, order).then((isOpen) => isOpen || settle(side, order.reference, 'no-page'));
  };
  find('#clear-orders').onclick = () => {
    placed = placed.filter((item) => SIDES.some((side) => stateOf(item, side).tone === 'waiting'));
    save();
  };

  return {
    hear(side, report) {
      if (report.type === 'ordered') settle(side, report.reference, report.status ?? 'network-error');
      if (report.type === 'storage') outbox = report.outbox;
    },
    interrupt() {
      for (const { outcomes } of placed)
        for (const side of SIDES) if (outcomes[side] === 'sending') outcomes[side] = 'interrupted';
    },
    show(server) {
      find('#orders tbody').replaceChildren(...placed.map((item) => rowOf(item, server)));
      find('#order-history').hidden = !placed.length;
      const [latest] = placed;
      const states = latest && perSide((side) => stateOf(latest, side).text);
      const news = states && `Latest order. Without steadyfetch: ${states.plain}. With it: ${states.protected}.`;
      setText(find('#order-news'), news ?? '');
    },
  };
}
