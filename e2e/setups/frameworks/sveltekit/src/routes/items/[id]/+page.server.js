export function load({ params, setHeaders }) {
  // In place of SvelteKit's no-store.
  setHeaders({ 'cache-control': 'private, no-cache' });
  return { name: `Item ${params.id}` };
}
