// @module-tag slow
// The simulation's stories and rules, in a real browser.
import { expect, test } from '../rig/index.js';
import { play } from './director.js';
import { Ledger } from './ledger.js';
import { now, REAL_FAULTS, RealStage } from './real-stage.js';
import { breachesIn } from './rules.js';
import { Site } from './site.js';
import { storyOf } from './story.js';
import { tell } from './tell.js';

const SEEDS = process.env.STEADY_SEEDS?.split(',').map(Number) ?? [17, 25, 41];

test.for(SEEDS)(
  'the story of seed %i keeps every promise',
  { timeout: 400_000 },
  async (seed, { browser, server, other }) => {
    const story = { ...storyOf(seed, REAL_FAULTS), machine: { engine: 'chromium' } };
    const ledger = new Ledger(now);
    const site = new Site(ledger);
    await play(story, { site, ledger, stage: new RealStage({ browser, server, other, site, ledger }) });
    const breaches = breachesIn(ledger, story);
    expect(breaches, breaches.length ? tell(story, { ledger, breaches }) : '').toEqual([]);
    expect([...ledger.asks.values()].filter(({ end }) => end?.status < 300).length).toBeGreaterThan(10);
  },
);
