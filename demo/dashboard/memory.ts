// What the dashboard keeps across reloads, and shares with its other tabs. Where storage is blocked it keeps nothing.

export function recall<Value>(key: string, otherwise: Value): Value {
  try {
    return JSON.parse(localStorage.getItem(key)!) ?? otherwise;
  } catch {
    return otherwise;
  }
}

export function remember(key: string, value: unknown): void {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    // It then lasts until the next reload.
  }
}
