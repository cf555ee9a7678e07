import { openBridge } from './bridge.js';

const bridge = openBridge('plain');

// Another project may once have left its worker on this port.
const leftover = await navigator.serviceWorker?.getRegistration().catch(() => undefined);
if (await leftover?.unregister()) location.reload();
else bridge.serve();
