/** For a router that took `pushState` before we could wrap it, where there is no Navigation API to tell. */
const LOOK_MS = 500;

const addressNow = (): string => location.href.split('#', 1)[0]!;

/** Calls the listener when a router has given the page another address. A fragment alone does not count. */
export function onAddressChange(listener: () => void): void {
  let address = addressNow();
  function look(): void {
    if (address === (address = addressNow())) return;
    listener();
  }

  const { navigation } = globalThis as { navigation?: EventTarget };
  if (navigation) return navigation.addEventListener('currententrychange', look);
  for (const name of ['pushState', 'replaceState'] as const) {
    const change = history[name];
    history[name] = (...args) => (change.apply(history, args), look());
  }
  addEventListener('popstate', look);
  setInterval(look, LOOK_MS);
}
