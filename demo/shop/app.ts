// The shop. Both sides run this file, which knows nothing of steadyfetch: plain <img> and plain fetch.
import {
  type Offer,
  offerPath,
  type Order,
  type OrderId,
  picturePath,
  type Product,
  PRODUCTS,
} from '../shared/catalog.js';
import { element, find } from '../shared/dom.js';

/** Starts a request, and resolves with whether it succeeded. */
export type Measure = (path: string, request: () => Promise<unknown>) => Promise<boolean>;

function showMissing(place: HTMLElement, what: string): void {
  place.classList.add('missing');
  place.replaceChildren(`✕ No ${what}`);
}

async function loadPicture(product: Product, place: HTMLElement): Promise<void> {
  const image = element('img', { alt: product.name, src: picturePath(product) });
  await new Promise((onload, onerror) => Object.assign(image, { onload, onerror }));
  place.append(image);
}

async function loadOffer(product: Product, place: HTMLElement): Promise<void> {
  const response = await fetch(offerPath(product));
  if (!response.ok) throw new Error(`Status ${response.status}`);
  const { price, stock } = (await response.json()) as Offer;
  place.textContent = `€${price} · ${stock} left`;
}

export function showProducts(measure: Measure): void {
  for (const product of PRODUCTS) {
    const picture = element('div', { className: 'picture' });
    const offer = element('p', {}, '…');
    find('#products').append(element('li', {}, picture, element('h2', {}, product.name), offer));
    void measure(picturePath(product), () => loadPicture(product, picture)).then(
      (ok) => ok || showMissing(picture, 'photo'),
    );
    void measure(offerPath(product), () => loadOffer(product, offer)).then((ok) => ok || showMissing(offer, 'price'));
  }
}

const sendJson = (method: string, url: string, value: object): Promise<Response> =>
  fetch(url, { method, headers: { 'content-type': 'application/json' }, body: JSON.stringify(value) });

/** Resolves with the status of a whole answer, and with the order's id if it was taken. */
export async function placeOrder({ reference, ...order }: Order): Promise<{ status: number; id?: OrderId }> {
  const response = await sendJson('POST', `/api/orders?${new URLSearchParams({ reference })}`, order);
  const { id } = await response.json();
  return { status: response.status, id };
}

export const editOrder = (id: OrderId, quantity: number): Promise<Response> =>
  sendJson('PATCH', `/api/orders/${id}`, { quantity });

export const addPhoto = (id: OrderId, reference: string, photo: Blob): Promise<Response> =>
  fetch(`/api/photos?${new URLSearchParams({ reference, order: `${id}` })}`, { method: 'POST', body: photo });
