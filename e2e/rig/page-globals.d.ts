// What the functions that are sent to a page find there.
import type * as Steadyfetch from '../../src/index.js';
import type { App, Failure, Registered } from './agent.js';

declare global {
  var app: App;
  var steadyfetch: typeof Steadyfetch;
  var steady: Steadyfetch.Steady;
  var logged: string[];
  var registered: Promise<Registered | Failure>;
  var recipe: unknown;
  var takenOver: Promise<void>;
  var __vite_ssr_dynamic_import__: App['load'];
}
