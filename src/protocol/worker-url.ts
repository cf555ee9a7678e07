// A restarted worker must decide its first fetch event before any storage can answer, so its URL carries the options.
import type { Setup } from './messages.js';

export const SETUP_PARAMETER = 'steadyfetch1';

export const encodeSetup = (setup: Setup): string =>
  JSON.stringify(setup, (key, value) => {
    if (value instanceof RegExp) return { source: value.source, flags: value.flags };
    // It can be long, and is not needed at once.
    return key === 'precache' ? undefined : value;
  });

export function setupFrom(workerUrl: string): Setup {
  try {
    const text = new URL(workerUrl).searchParams.get(SETUP_PARAMETER) ?? '{}';
    return {
      ...JSON.parse(text, (key, value) =>
        key === 'match' && value.source ? new RegExp(value.source, value.flags) : value,
      ),
    };
  } catch {
    return {};
  }
}
