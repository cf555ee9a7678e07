import type { Faults, ServerState } from '../shared/control.js';
import type { Instruction, Report } from '../shared/messages.js';
import { perSide, type Side, SIDES } from '../shared/roles.js';
import { type Frame, openFrame } from './frame.js';
import { beginLoad } from './server-link.js';
import { Visit } from './visit.js';

/** One load of both shops. */
export class Comparison {
  readonly visits = perSide(() => new Visit());
  readonly #frames: Record<Side, Frame>;
  #load?: number;
  #isOnline = false;
  /** Whether another tab began a load, and so reset the server's faults and counts, while this one ran. */
  wasDisturbed = false;

  constructor(placeOf: (side: Side) => HTMLElement, listener: (side: Side, report: Report) => void) {
    this.#frames = perSide((side) =>
      openFrame(side, placeOf(side), (report) => {
        this.visits[side].hear(report);
        listener(side, report);
      }),
    );
  }

  get isOver(): boolean {
    return SIDES.every((side) => this.visits[side].isOver);
  }

  /** Starts both shops at the same moment, once both have opened or failed to. */
  async start(faults: Faults, keepCache: boolean): Promise<void> {
    // This comes first, so that what is left of the last load ends while the pages open. Firefox would otherwise
    // let a new page's image join an old page's request.
    const server = await beginLoad(faults);
    this.#load = server?.load;
    if (server) this.hearServer(server);
    for (const side of SIDES) this.visits[side].failedToOpen = !(await this.#frames[side].ready);
    const emptyCache = !keepCache && this.#isOnline;
    for (const side of SIDES) void this.tell(side, { type: 'load', load: this.#load, emptyCache });
  }

  hearServer({ load, shops, offline }: ServerState): void {
    this.#isOnline = !offline;
    if (load === this.#load)
      for (const side of SIDES)
        Object.assign(this.visits[side], { arrivals: shops[side].arrivals, tunnel: shops[side].tunnel });
    else if (load > (this.#load ?? Infinity) && !this.isOver) this.wasDisturbed = true;
  }

  /** Resolves with whether the shop is open to hear it. */
  async tell(side: Side, instruction: Instruction): Promise<boolean> {
    const isOpen = await this.#frames[side].ready;
    if (isOpen) this.#frames[side].tell(instruction);
    return isOpen;
  }

  close(): void {
    for (const side of SIDES) this.#frames[side].close();
  }
}
