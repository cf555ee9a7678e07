// The shop. Both sides run this file, which knows nothing of steadyfetch: plain <img> and plain fetch.
import { type Offer, offerPath, type Order, picturePath, type Product, PRODUCTS } from '../shared/catalog.js';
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

/** Resolves with the status of a whole answer. */
export async function placeOrder({ reference, ...order }: Order): Promise<number> {
  const response = await fetch(`/api/orders?${new URLSearchParams({ reference })}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(order),
  });
  await response.json();
  return response.status;
}
