/** A plugin that inlines scripts may yet put this in HTML, where `</script>` would end it. */
const literal = (value: unknown): string => (JSON.stringify(value) ?? 'undefined').replaceAll('<', '\\u003c');

/** Options as JavaScript: JSON, but a RegExp stays one. */
export function sourceOf(value: unknown): string {
  if (value instanceof RegExp) return `new RegExp(${literal(value.source)}, ${literal(value.flags)})`;
  if (Array.isArray(value)) return `[${value.map(sourceOf).join(', ')}]`;
  if (value === null || typeof value !== 'object' || value instanceof URL) return literal(value);
  const entries = Object.entries(value).map(([key, item]) => `${literal(key)}: ${sourceOf(item)}`);
  return `{ ${entries.join(', ')} }`;
}
