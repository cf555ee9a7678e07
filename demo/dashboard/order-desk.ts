import type { OutboxEntry } from 'steadyfetch';
import { LARGEST_PHOTO, type Order, type OrderId, PRODUCTS } from '../shared/catalog.js';
import type { ServerState, ShopRecord } from '../shared/control.js';
import { element, find, setText } from '../shared/dom.js';
import type { Instruction, Report } from '../shared/messages.js';
import { perSide, type Side, SIDES } from '../shared/roles.js';
import { recall, remember } from './memory.js';
import { orderState, type Outcome } from './order-state.js';

const STORAGE_KEY = 'steadyfetch-demo-orders';
/** The same order again within this time is a double click. */
const DOUBLE_CLICK_MS = 1000;
const MARKS = { good: '✓', bad: '✕', waiting: '…' };

interface Placed {
  order: Order;
  outcomes: Record<Side, Outcome>;
  ids?: Partial<Record<Side, OrderId>>;
  /** How much of its photo has gone, from 0 to 1, once a shop has begun with that. */
  photos?: Partial<Record<Side, number | 'failed'>>;
}

export interface OrderDesk {
  hear(side: Side, report: Report): void;
  /** The shops' pages are gone, and with them any answer still to come. */
  interrupt(): void;
  show(server?: ServerState): void;
}

function noteOf({ bookings, additions }: ShopRecord, reference: string): string {
  const booked = bookings[reference];
  // A server that has been started anew may not know the order.
  if (!booked) return '';
  const { quantity, photo } = additions[reference] ?? {};
  const added = [quantity && `, changed to ${quantity}`, photo !== undefined && ', with its photo'].filter(Boolean);
  return `Server booked it ${booked === 1 ? 'once' : `${booked} times`}${added.join('')}`;
}

function photoOf(share?: number | 'failed'): HTMLElement[] {
  if (share === 'failed') return [element('small', { className: 'bad' }, 'The photo did not arrive')];
  return share === undefined ? [] : [element('progress', { value: share, ariaLabel: 'Photo sent' })];
}

/** `submit` hands an instruction to one shop, and resolves with whether that shop is open. */
export function createOrderDesk(
  submit: (side: Side, instruction: Instruction) => Promise<boolean>,
  onChange: () => void,
): OrderDesk {
  const form = find<HTMLFormElement>('#order-form');
  const editForm = find<HTMLFormElement>('#edit-form');
  const photoInput = find<HTMLInputElement>('#photo');
  let placed = recall<Placed[]>(STORAGE_KEY, []);
  let lastOrder = { what: '', at: 0 };
  let outbox: OutboxEntry[] = [];

  /** Starts from what is stored, which another tab may have added to. */
  function rewrite(change: (all: Placed[]) => Placed[]): void {
    placed = change(recall(STORAGE_KEY, placed));
    remember(STORAGE_KEY, placed);
    onChange();
  }
  addEventListener('storage', ({ key }) => key === STORAGE_KEY && ((placed = recall(STORAGE_KEY, placed)), onChange()));

  const update = (reference: string | null, change: (item: Placed) => void): void =>
    rewrite((all) => (all.filter(({ order }) => order.reference === reference).forEach(change), all));

  const settle = (side: Side, reference: string, outcome: Outcome, id?: OrderId): void =>
    update(reference, (item) => {
      item.outcomes[side] = outcome;
      item.ids = { ...item.ids, [side]: id };
      if (item.photos && id) item.photos[side] = 0;
    });

  const notePhoto = (side: Side, reference: string | null, share: number | 'failed'): void =>
    update(reference, ({ photos = {} }) => (photos[side] = share));

  function stateOf({ order, outcomes }: Placed, side: Side): ReturnType<typeof orderState> {
    const entry = side === 'protected' ? outbox.find(({ url }) => url.endsWith(order.reference)) : undefined;
    return orderState(outcomes[side], entry);
  }

  function rowOf(item: Placed, server?: ServerState): HTMLElement {
    const { quantity, product, name, reference } = item.order;
    const cells = SIDES.map((side) => {
      const { tone, text } = stateOf(item, side);
      const state = element('b', { className: tone }, `${MARKS[tone]} ${text}`);
      const note = element('small', {}, server ? noteOf(server.shops[side], reference) : '');
      return element('td', {}, state, ...photoOf(item.photos?.[side]), note);
    });
    const what = `${quantity} × ${PRODUCTS.find(({ id }) => id === product)?.name}`;
    return element('tr', {}, element('th', { scope: 'row' }, what, element('small', {}, name)), ...cells);
  }

  find('#product').append(...PRODUCTS.map(({ id, name }) => new Option(name, `${id}`)));
  form.onsubmit = (event) => {
    event.preventDefault();
    const fields = new FormData(form);
    const what = JSON.stringify([...fields]);
    if (what === lastOrder.what && event.timeStamp - lastOrder.at < DOUBLE_CLICK_MS) return;
    lastOrder = { what, at: event.timeStamp };
    const order: Order = {
      reference: crypto.randomUUID(),
      product: Number(fields.get('product')),
      quantity: Number(fields.get('quantity')),
      name: `${fields.get('name')}`,
    };
    const photo = photoInput.files?.[0];
    rewrite((all) => [{ order, outcomes: perSide(() => 'sending'), photos: photo && {} }, ...all]);
    for (const side of SIDES)
      void submit(side, { type: 'order', order, photo }).then(
        (isOpen) => isOpen || settle(side, order.reference, 'no-page'),
      );
  };
  photoInput.onchange = () => {
    const isTooLarge = (photoInput.files?.[0]?.size ?? 0) > LARGEST_PHOTO;
    photoInput.setCustomValidity(isTooLarge ? `Choose a photo of at most ${LARGEST_PHOTO / 1e6} MB.` : '');
  };
  editForm.onsubmit = (event) => {
    event.preventDefault();
    const { order, ids } = placed[0]!;
    const quantity = Number(new FormData(editForm).get('quantity'));
    update(order.reference, (item) => (item.order.quantity = quantity));
    for (const side of SIDES) if (ids?.[side]) void submit(side, { type: 'edit', id: ids[side], quantity });
  };
  find('#clear-orders').onclick = () =>
    rewrite((all) => all.filter((item) => SIDES.some((side) => stateOf(item, side).tone === 'waiting')));

  return {
    hear(side, report) {
      if (report.type === 'ordered') settle(side, report.reference, report.status ?? 'network-error', report.id);
      if (report.type === 'uploaded' && report.status !== 202)
        notePhoto(side, report.reference, report.status === 201 ? 1 : 'failed');
      if (report.type === 'event' && report.event.size) {
        const { url, state, sent = 0, size } = report.event;
        const hasFailed = state === 'removed' || state === 'rejected';
        notePhoto(side, new URL(url).searchParams.get('reference'), hasFailed ? 'failed' : sent / size);
      }
      if (report.type === 'storage') outbox = report.outbox;
    },
    interrupt() {
      rewrite((all) => {
        for (const { outcomes } of all)
          for (const side of SIDES) if (outcomes[side] === 'sending') outcomes[side] = 'interrupted';
        return all;
      });
    },
    show(server) {
      find('#orders tbody').replaceChildren(...placed.map((item) => rowOf(item, server)));
      find('#order-history').hidden = !placed.length;
      const [latest] = placed;
      editForm.hidden = !latest?.ids?.protected || stateOf(latest, 'protected').tone !== 'waiting';
      const states = latest && perSide((side) => stateOf(latest, side).text);
      const news = states && `Latest order. Without steadyfetch: ${states.plain}. With it: ${states.protected}.`;
      setText(find('#order-news'), news ?? '');
    },
  };
}
