// Runs one story in the model, and judges it.
import { play } from './director.js';
import { Ledger } from './ledger.js';
import { World } from './model/world.js';
import { breachesIn, differences } from './rules.js';
import { Site } from './site.js';

let current;
// A browser only logs a rejection that nobody handles, and a stopped worker leaves many. A mistake in the code counts.
process.on('unhandledRejection', (error) => {
  const isMistake =
    error instanceof ReferenceError ||
    (error instanceof TypeError && !error.fix && error.message !== 'Failed to fetch');
  if (isMistake) current.add({ type: 'threw', error: error.stack.split('\n', 3).join(' ') });
});

async function ledgerOf(story, scripts, hasWorker) {
  const ledger = (current = new Ledger(() => stage.stamp()));
  const site = new Site(ledger);
  const stage = new World(story, { scripts, ledger, site });
  try {
    await play(story, { stage, site, ledger, hasWorker });
  } catch (error) {
    ledger.add({ type: 'threw', error: error.stack });
  }
  return { ledger, tasks: stage.timeline.tasksRun };
}

export async function run(story, scripts) {
  const { ledger, tasks } = await ledgerOf(story, scripts, true);
  const breaches = breachesIn(ledger, story);
  if (!story.faults.length) {
    const bare = await ledgerOf(story, scripts, false);
    for (const what of differences(ledger, bare.ledger, story)) breaches.push({ rule: 'as with no worker', what });
  }
  return { ledger, tasks, breaches };
}
