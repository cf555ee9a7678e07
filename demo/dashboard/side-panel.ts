import { formatTime } from '../../src/inspect/format.js';
import type { View } from '../../src/inspect/timeline.js';
import { LOAD_PATHS, offerPath, picturePath, PRODUCTS } from '../shared/catalog.js';
import { find, setText } from '../shared/dom.js';
import type { Side } from '../shared/roles.js';
import type { Visit } from './visit.js';
import { createWaterfall } from './waterfall.js';

const GROUPS = { prices: PRODUCTS.map(offerPath), pictures: PRODUCTS.map(picturePath) };

export interface SidePanel {
  /** Where the shop's frame goes. */
  window: HTMLElement;
  show(visit: Visit, span: number, now: number): void;
}

function workerStatus({ worker, failedToOpen }: Visit): string {
  if (!worker) return failedToOpen ? 'Page not loaded' : 'Opening…';
  if (worker.inactiveReason) return `Not protected: ${worker.inactiveReason}`;
  return worker.hasWorker ? 'Service worker active' : 'No service worker';
}

const NETWORKS = { online: 'Online', reconnecting: 'Reconnecting…', offline: 'Offline' };

function networkStatus({ status }: Visit): string {
  if (!status) return '';
  return NETWORKS[status.network] + (status.unsent ? ` · ${status.unsent} unsent` : '');
}

export function createSidePanel(side: Side): SidePanel {
  const panel = find(`#${side}`);
  panel.append(find<HTMLTemplateElement>('#side').content.cloneNode(true));
  const showWaterfall = createWaterfall(find('.waterfall', panel));
  const write = (name: string, text: string): void => setText(find(`.${name}`, panel), text);

  return {
    window: find('.window', panel),
    show(visit, span, now) {
      const { succeeded, settled, p50, p99 } = visit.figures;
      write('worker', workerStatus(visit));
      write('network', networkStatus(visit));
      find('.network', panel).classList.toggle('waiting', visit.status?.network !== 'online');
      write(
        'rate',
        settled ? `${Math.round((succeeded / LOAD_PATHS.length) * 100)}%` : visit.failedToOpen ? '0%' : '–',
      );
      write('succeeded', `${succeeded} of ${LOAD_PATHS.length}`);
      for (const [name, paths] of Object.entries(GROUPS)) {
        const { arrived, time } = visit.progressOf(paths);
        write(`${name}-time`, formatTime(time));
        write(`${name}-count`, `${arrived} of ${paths.length}`);
      }
      write('p50', formatTime(p50));
      write('p99', formatTime(p99));
      write('load', `${visit.arrivals?.length ?? '–'}`);
      panel.classList.toggle('has-failures', visit.failedToOpen || succeeded < settled);
      find('.dead', panel).hidden = !visit.failedToOpen;
      const gaps: View['gaps'] = visit.tunnel ? [[visit.tunnel[0], Math.min(now, visit.tunnel[1])]] : [];
      showWaterfall(visit.traces, visit.arrivals ?? [], { start: visit.start, span, now, gaps });
    },
  };
}
