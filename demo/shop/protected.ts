import { register } from 'steadyfetch';
import { openBridge } from './bridge.js';

const bridge = openBridge('protected');

// This call is all the protection. The rest of the file feeds the dashboard.
const steady = await register({
  offline: true,
  cache: true,
  routes: [
    { match: '/api/orders/**', outbox: { recordId: 'id' } },
    { match: '/api/photos', outbox: { tus: true, lane: 'photos' } },
  ],
});

/** Storage is read once things have gone quiet, so that reading it does not slow the load being measured. */
const QUIET_MS = 150;
let quietTimer: ReturnType<typeof setTimeout> | undefined;

function reportStorageSoon(): void {
  clearTimeout(quietTimer);
  quietTimer = setTimeout(async () => {
    const [cache, outbox] = await Promise.all([steady.cache.stats(), steady.outbox.list()]);
    bridge.report({ type: 'storage', cache, outbox });
    // The edits and the photo of a rejected order would hold up their lanes.
    for (const { id, reason } of outbox) if (reason === 'create-failed') await steady.outbox.remove(id);
  }, QUIET_MS);
}

steady.subscribe((status) => bridge.report({ type: 'status', status }));
steady.on('*', (event) => {
  bridge.report({ type: 'event', event });
  reportStorageSoon();
});

bridge.serve(async (instruction) => {
  if (instruction.type === 'empty-cache' || (instruction.type === 'load' && instruction.emptyCache))
    await steady.cache.clear(/\/(api|images)\//);
  // The switch is at the server, so the browser fires no `online` event itself.
  if (instruction.type === 'back-online') dispatchEvent(new Event('online'));
  reportStorageSoon();
}, steady.reason);
