export const PRODUCTS = [
  { id: 101, name: 'Mug' },
  { id: 102, name: 'Vase' },
  { id: 103, name: 'Bowl' },
  { id: 104, name: 'Teapot' },
  { id: 105, name: 'Planter' },
  { id: 106, name: 'Jug' },
  { id: 107, name: 'Bottle' },
  { id: 108, name: 'Teacup' },
  { id: 109, name: 'Jar' },
  { id: 110, name: 'Lamp' },
  { id: 111, name: 'Goblet' },
  { id: 112, name: 'Casserole' },
] as const;

export type Product = (typeof PRODUCTS)[number];

export interface Offer {
  price: number;
  stock: number;
}

/** The server's number for an order, or the outbox's stand-in for that. */
export type OrderId = number | string;

export const LARGEST_PHOTO = 20e6;

export interface Order {
  /** Lets the dashboard follow the order. The server does not use it to drop repeats. */
  reference: string;
  product: number;
  quantity: number;
  name: string;
}

export const picturePath = ({ id }: Product): string => `/images/${id}.svg`;
export const offerPath = ({ id }: Product): string => `/api/offers/${id}`;

/** What one load of the shop asks for, in order. */
export const LOAD_PATHS = PRODUCTS.flatMap((product) => [picturePath(product), offerPath(product)]);
