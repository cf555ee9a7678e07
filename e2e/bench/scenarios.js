import { COSTS } from './costs.js';
import { FAULTS } from './faults.js';
import { SCALE } from './scale.js';

/**
 * `measure` gives `{ [subject]: { [key]: value } }`, and `figures(protocol)` the rows that show those keys. A scenario
 * may be limited to some `engines`, or be `h1Only` where the protocol plays no part.
 */
export const SCENARIOS = { ...FAULTS, ...COSTS, ...SCALE };
