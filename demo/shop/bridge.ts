// Joins a shop to the dashboard around it, and times its requests in the same way on both sides.
import type { Instruction, Report } from '../shared/messages.js';
import { originOf, type Side } from '../shared/roles.js';
import { addPhoto, editOrder, type Measure, placeOrder, showProducts } from './app.js';

export interface Bridge {
  report(report: Report): void;
  /** Opens the shop for business. `prepare` hears each instruction first. */
  serve(prepare?: (instruction: Instruction) => Promise<void>, inactiveReason?: string): void;
}

export function openBridge(side: Side): Bridge {
  const dashboard = originOf('dashboard', side, location.href);
  const isFramed = parent !== window;
  const report = (message: Report): void => void (isFramed && parent.postMessage(message, dashboard));

  const measure: Measure = async (path, request) => {
    report({ type: 'began', path, time: Date.now() });
    const [{ status }] = await Promise.allSettled([request()]);
    const ok = status === 'fulfilled';
    report({ type: 'ended', path, time: Date.now(), ok });
    return ok;
  };

  async function follow(instruction: Instruction): Promise<void> {
    if (instruction.type === 'load') {
      // The Referer then tells the server which load a request is part of, while its URL stays the same.
      if (instruction.load) history.replaceState(null, '', `?load=${instruction.load}`);
      showProducts(measure);
    }
    // The server's own record shows whether an edit has come.
    if (instruction.type === 'edit') await editOrder(instruction.id, instruction.quantity).catch(() => {});
    if (instruction.type !== 'order') return;
    const { order, photo } = instruction;
    const { reference } = order;
    const { status, id } = (await placeOrder(order).catch(() => undefined)) ?? {};
    report({ type: 'ordered', reference, status, id });
    if (!photo || !id) return;
    const uploaded = await addPhoto(id, reference, photo).catch(() => undefined);
    report({ type: 'uploaded', reference, status: uploaded?.status });
  }

  report({ type: 'opened' });
  return {
    report,
    serve(prepare, inactiveReason) {
      if (!isFramed) return showProducts(measure);
      addEventListener('message', async ({ origin, data }: MessageEvent<Instruction>) => {
        if (origin !== dashboard) return;
        await prepare?.(data).catch(reportError);
        await follow(data);
      });
      report({ type: 'ready', hasWorker: !!navigator.serviceWorker?.controller, inactiveReason });
    },
  };
}
