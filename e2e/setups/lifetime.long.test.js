// How long a worker lives, with no debugger to keep it alive. The scenarios share their minutes, each on its own origin.
import { expect, test } from '../rig/index.js';
import { startServer } from '../rig/server.js';

const files = import.meta.glob(['../core/lifetime.js', '../features/*/lifetime.js'], { eager: true });
const SCENARIOS = Object.values(files).flatMap(({ scenarios }) => Object.entries(scenarios));

test('long requests arrive whole, and an idle worker may sleep', { timeout: 240_000 }, async ({ bareBrowser }) => {
  const running = [];
  const stages = [];
  for (const entry of SCENARIOS) {
    const server = await startServer();
    stages.push([...entry, server, await bareBrowser.open(`${server.origin}/`)]);
  }
  for (const [name, scenario, server, tab] of stages) {
    const failure = (error) => `${name}: ${error.message} ${JSON.stringify(error.actual)}`;
    running.push(scenario(server, tab).catch(failure).finally(server.down));
  }
  expect((await Promise.all(running)).filter(Boolean)).toEqual([]);
});
