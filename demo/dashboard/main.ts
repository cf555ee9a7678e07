import { register } from 'steadyfetch';
import { addStyles } from '../../src/inspect/dom.js';
import { createLegend, TIMELINE_CSS } from '../../src/inspect/timeline.js';
import { DEFAULT_FAULTS, type ServerState } from '../shared/control.js';
import { find, setText } from '../shared/dom.js';
import type { Report } from '../shared/messages.js';
import { perSide, type Side, SIDES } from '../shared/roles.js';
import { showCacheAnswers, showCacheStats } from './cache-view.js';
import { Comparison } from './comparison.js';
import { createFaultForm } from './fault-form.js';
import { createOrderDesk } from './order-desk.js';
import { setOffline, watchServer } from './server-link.js';
import { createSidePanel } from './side-panel.js';
import { verdictOf } from './verdict.js';
import { spanFor } from './waterfall.js';

/** Drawing competes with the shops for the processor, so it is done only this often. */
const DRAW_MS = 60;

addStyles(document, TIMELINE_CSS);
find('#key').prepend(createLegend());

const panels = perSide(createSidePanel);
const offlineSwitches = document.querySelectorAll<HTMLInputElement>('.switch input');
const desk = createOrderDesk((side, instruction) => comparison!.tell(side, instruction), drawSoon);
let comparison: Comparison | undefined;
let server: ServerState | undefined;
let drawTimer: ReturnType<typeof setTimeout> | undefined;

function draw(): void {
  drawTimer = undefined;
  if (!comparison) return;
  const { visits, isOver } = comparison;
  const now = Date.now();
  const span = spanFor(Math.max(...SIDES.map((side) => visits[side].duration(now))));
  for (const side of SIDES) panels[side].show(visits[side], span, now);
  showCacheAnswers(visits.protected);
  desk.show(server);
  setText(find('#verdict'), verdictOf(comparison));
  find('#sides').setAttribute('aria-busy', `${!isOver}`);
  if (!isOver) drawSoon();
}

function drawSoon(): void {
  drawTimer ??= setTimeout(draw, DRAW_MS);
}

function hearShop(side: Side, report: Report): void {
  if (report.type === 'storage') showCacheStats(report.cache);
  desk.hear(side, report);
  drawSoon();
}

function hearServer(state?: ServerState): void {
  const wasOnline = server?.offline === false;
  if (!state || state.offline !== server?.offline)
    for (const input of offlineSwitches) Object.assign(input, { checked: state?.offline ?? true, disabled: !state });
  server = state;
  find('#offline-notice').hidden = !state?.offline;
  find('#stopped-notice').hidden = !!state;
  find('#link-notice').hidden = !state?.faults.bandwidth;
  if (state) comparison?.hearServer(state);
  if (comparison && !wasOnline && state?.offline === false) void comeBackOnline(comparison);
  drawSoon();
}

async function comeBackOnline(current: Comparison): Promise<void> {
  const areOpen = await Promise.all(SIDES.map((side) => current.tell(side, { type: 'back-online' })));
  if (current !== comparison || areOpen.every(Boolean)) return;
  loadShops();
  await comparison.tell('protected', { type: 'back-online' });
}

function loadShops(): void {
  comparison?.close();
  desk.interrupt();
  comparison = new Comparison((side) => panels[side].window, hearShop);
  void comparison.start(form.faults, form.keepsCache);
  draw();
}

// This page has a worker too, only so that it reloads offline. The shops are other origins, out of its reach.
await Promise.all([
  register({ offline: true, replace: true, routes: [{ match: '/control/**', bypass: true }] }),
  new Promise((heard) => watchServer((state) => heard(hearServer(state)))),
]);

const form = createFaultForm(server?.faults ?? DEFAULT_FAULTS, loadShops);
for (const input of offlineSwitches) input.onchange = () => setOffline(input.checked);
find('#empty-cache').onclick = async () => {
  const { visits } = comparison!;
  visits.protected.isForgotten = await comparison!.tell('protected', { type: 'empty-cache' });
  drawSoon();
};
find('main').inert = false;
loadShops();
