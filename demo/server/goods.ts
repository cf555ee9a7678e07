import { type Offer, offerPath, picturePath, type Product, PRODUCTS } from '../shared/catalog.js';
import { json, type Reply } from './http.js';

/** The drawings are padded to the weight of a small photo. */
const PICTURE_BYTES = 30_000;

interface Good extends Offer {
  hue: number;
  /** SVG path data on a 100 by 80 canvas: the glazed body, and the handles or stems behind it. */
  body: string;
  lines?: string;
}

const GOODS: Record<Product['name'], Good> = {
  Mug: { price: 18, stock: 12, hue: 16, body: 'M31 27h33v33q0 8-8 8H39q-8 0-8-8z', lines: 'M63 36c16-2 16 22 0 21' },
  Vase: { price: 42, stock: 4, hue: 205, body: 'M41 13h18c-9 17 9 21 9 37q0 12-9 18H41q-9-6-9-18c0-16 18-20 9-37z' },
  Bowl: { price: 24, stock: 9, hue: 150, body: 'M20 37h60q-1 20-19 27v4H39v-4q-18-7-19-27z' },
  Teapot: {
    price: 56,
    stock: 3,
    hue: 38,
    body: 'M41 31q1-4 6-5a4 4 0 1 1 6 0q5 1 6 5c17 7 16 29 3 37H38q-6-4-8-10-9-5-14-23h7l7 10q3-10 11-14z',
    lines: 'M66 39c19-6 19 20 2 20',
  },
  Planter: {
    price: 28,
    stock: 7,
    hue: 110,
    body: 'M31 39h38v7h-3l-4 22H38l-4-22h-3zM49 33q-15 0-16-14 15 0 16 14zM51 27q0-15 16-16-1 16-16 16z',
    lines: 'M50 41V27',
  },
  Jug: {
    price: 36,
    stock: 5,
    hue: 345,
    body: 'M31 17l28 3c-5 16 7 22 7 36q0 12-8 12H40q-8 0-8-12c0-16 13-24-1-39z',
    lines: 'M57 27c20-3 20 19 7 25',
  },
  Bottle: { price: 32, stock: 6, hue: 180, body: 'M45 11h10v17q10 5 10 15v20q0 5-5 5H40q-5 0-5-5V43q0-10 10-15z' },
  Teacup: {
    price: 16,
    stock: 14,
    hue: 275,
    body: 'M29 35h40q0 22-12 28h21q-3 5-10 5H30q-7 0-10-5h21q-12-6-12-28z',
    lines: 'M67 41c15-2 12 14-4 14',
  },
  Jar: {
    price: 26,
    stock: 8,
    hue: 48,
    body: 'M46 17h8v5h11v6H35v-6h11zM37 30h26q6 3 6 10v21q0 7-7 7H38q-7 0-7-7V40q0-7 6-10z',
  },
  Lamp: {
    price: 84,
    stock: 2,
    hue: 5,
    body: 'M39 11h22l10 25H29zM46 43h8c12 6 12 19 4 25H42c-8-6-8-19 4-25z',
    lines: 'M50 35v10',
  },
  Goblet: { price: 22, stock: 10, hue: 228, body: 'M34 17h32q2 26-13 31v13l10 4v3H37v-3l10-4V48q-15-5-13-31z' },
  Casserole: {
    price: 68,
    stock: 3,
    hue: 24,
    body: 'M24 40q5-9 22-10v-5h8v5q17 1 22 10zM25 42h50v16q0 10-10 10H35q-10 0-10-10z',
    lines: 'M18 48h64',
  },
};

function picture({ hue, body, lines = '' }: Good): Reply {
  const tone = (saturation: number, lightness: number): string => `hsl(${hue},${saturation}%,${lightness}%)`;
  const drawing = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 80">
<linearGradient id="glaze"><stop stop-color="${tone(48, 52)}"/><stop offset=".3" stop-color="${tone(55, 63)}"/>
<stop offset="1" stop-color="${tone(48, 36)}"/></linearGradient>
<path d="M0 0h100v80H0z" fill="${tone(50, 92)}"/><path d="M0 61h100v19H0z" fill="${tone(38, 85)}"/>
<ellipse cx="53" cy="68" rx="25" ry="3" fill="${tone(25, 70)}"/>
<path d="${lines}" fill="none" stroke="${tone(48, 40)}" stroke-width="4" stroke-linecap="round"/>
<path d="${body}" fill="url(#glaze)"/>`;
  // The padding goes inside, so that half an answer is never a whole picture.
  return { type: 'image/svg+xml', body: `${drawing.padEnd(PICTURE_BYTES)}</svg>` };
}

export const stockOf = ({ name }: Product): number => GOODS[name].stock;

/** Every picture and offer, by path. */
export const READS = new Map(
  PRODUCTS.flatMap((product): [string, Reply][] => {
    const good = GOODS[product.name];
    return [
      [picturePath(product), picture(good)],
      [offerPath(product), json({ price: good.price, stock: good.stock })],
    ];
  }),
);
