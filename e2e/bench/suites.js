// A scenario's `measure` gives `{ [subject]: { [key]: value } }`, and `figures(protocol)` the rows that show those keys.
// It may be limited to some `engines` or `protocols`, be `h1Only` where the protocol plays no part, or run only with the flag it `needs`.
// A suite's `headline` has the flags of the run whose table is in the manual.
import { allEngines } from '../../scripts/browsers.js';
import { COSTS } from './costs.js';
import { FAULTS } from './faults.js';
import { FIRST_VISIT } from './link/first-visit.js';
import { GAPS } from './link/gaps.js';
import { HEALTHY } from './link/healthy.js';
import { OFFLINE } from './link/offline.js';
import { OUTBOX } from './link/outbox.js';
import { RECORDED } from './link/recorded.js';
import { startLink } from './link/stage.js';
import { SCALE } from './scale.js';
import { startServers } from './servers.js';
import { createStage, launchFor } from './stage.js';
import { SUBJECTS } from './subjects.js';

export const SUITES = {
  loopback: {
    command: 'bench',
    headline: {
      protocol: 'h1',
      scenario: 'healthy,stalls,errors,blip,outage,limit,turn,post,small-hit,range,cache-scale',
    },
    prefix: '',
    engines: allEngines,
    subjects: Object.keys(SUBJECTS),
    scenarios: { ...FAULTS, ...COSTS, ...SCALE },
    simulations: ['crowd'],
    async start({ protocols }) {
      const servers = await startServers(protocols.includes('h2'));
      return {
        launch: (engine) => launchFor(engine, servers.trust),
        createStage: (given) => createStage({ ...given, servers }),
      };
    },
  },
  link: {
    command: 'bench:link',
    headline: {
      protocol: 'h2',
      scenario: 'page-3G,gallery,h2o-gallery,icons-4G,offline,offline-open',
      subject: 'fetch,workbox,steadyfetch',
      rounds: '1',
    },
    prefix: 'link-',
    // WebKit keeps a secure page from the rig's WebSocket.
    engines: ['chromium', 'firefox'],
    subjects: ['fetch', 'ky', 'empty', 'workbox', 'steadyfetch'],
    scenarios: { ...HEALTHY, ...RECORDED, ...GAPS, ...FIRST_VISIT, ...OFFLINE, ...OUTBOX },
    simulations: [],
    start: startLink,
  },
};
