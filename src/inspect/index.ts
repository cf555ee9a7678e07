// `steadyfetch/inspect`: a panel that shows what the worker does, and faults to try an app with.
export type { Fault, FaultRule } from '../protocol/inspection.js';
export { inspect, type InspectOptions } from './panel.js';
export { simulate } from './simulate.js';
