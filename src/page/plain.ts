/** A copy of checked options that can be posted to the worker. A reactive store's `Proxy` cannot be. */
export function plain<Value>(value: Value): Value {
  if (Array.isArray(value)) return Array.from(value, plain) as Value;
  if (typeof value !== 'object' || !value || value instanceof RegExp) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item)])) as Value;
}
