import { formatTime } from '../../src/inspect/format.js';
import { LOAD_PATHS } from '../shared/catalog.js';
import type { Comparison } from './comparison.js';
import type { Visit } from './visit.js';

function summaryOf(visit: Visit): string {
  if (visit.failedToOpen) return 'the shop did not open';
  return `${visit.figures.succeeded} of ${LOAD_PATHS.length} loaded in ${formatTime(visit.duration(0))}`;
}

export function verdictOf({ visits, wasDisturbed }: Comparison): string {
  if (wasDisturbed) return 'Another tab began a load meanwhile, so these figures do not compare. Load again.';
  const [plain, steady] = [visits.plain, visits.protected].map((visit) =>
    visit.isOver ? `${summaryOf(visit)}.` : 'loading…',
  );
  return `Without steadyfetch: ${plain}\nWith it: ${steady}`;
}
