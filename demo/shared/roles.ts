// Three origins on neighbouring ports, so that the shops share no worker, cache or connection pool.
export const ROLES = ['dashboard', 'plain', 'protected'] as const;
export const SIDES = ['plain', 'protected'] as const;

export type Role = (typeof ROLES)[number];
export type Side = (typeof SIDES)[number];

export const perSide = <Value>(make: (side: Side) => Value): Record<Side, Value> => ({
  plain: make('plain'),
  protected: make('protected'),
});

/** The origin of `role`, given the address of the page that plays `ownRole`. */
export function originOf(role: Role, ownRole: Role, ownUrl: string): string {
  const url = new URL(ownUrl);
  url.port = `${Number(url.port) + ROLES.indexOf(role) - ROLES.indexOf(ownRole)}`;
  return url.origin;
}
