// The panel's frame: its shadow root, its tabs, and when they are drawn.
import { checkOptions, either } from '../core/config/check.js';
import type { Steady } from '../page/steady.js';
import { offered, onOffer } from '../protocol/companions.js';
import { cacheTab } from './cache-tab.js';
import { addStyles, element, setText } from './dom.js';
import { faultsTab } from './faults-tab.js';
import { maskText } from './format.js';
import { History } from './history.js';
import { outboxTab } from './outbox-tab.js';
import { requestsTab } from './requests-tab.js';
import { PANEL_CSS } from './styles.js';
import { button, type Tab, type Tools } from './tab.js';
import { TIMELINE_CSS } from './timeline.js';

export interface InspectOptions {
  /** `false` starts with a small button in a corner, which opens the panel. Default: `true`. */
  open?: boolean;
}

const DRAW_MS = 100;
/** Times and ages move on by themselves, and so does what other tabs store. */
const TICK_MS = 1000;

let removeOpenPanel: (() => void) | undefined;

function standingOf(steady: Steady | undefined, hasFaults: boolean): string {
  if (!steady) return 'register() has not been called';
  const { network, unsent, offlineReady } = steady.status;
  const facts = [steady.reason ? `inactive: ${steady.reason}` : network, unsent && `${unsent} unsent`];
  return [...facts, offlineReady && 'ready for offline', hasFaults && 'simulating faults'].filter(Boolean).join(' · ');
}

/** Arrow keys move between the tabs, of which only the chosen one is in the page's tab order. */
function createTabList(tabs: Tab[], onChoose: (tab: Tab) => void): { node: HTMLElement; focus(): void } {
  let chosen = 0;
  const buttons = tabs.map(({ name }, index) =>
    Object.assign(
      button(name, () => choose(index)),
      { role: 'tab' },
    ),
  );
  function choose(index: number): void {
    chosen = (index + tabs.length) % tabs.length;
    buttons.forEach((one, at) =>
      Object.assign(one, { ariaSelected: `${at === chosen}`, tabIndex: at === chosen ? 0 : -1 }),
    );
    onChoose(tabs[chosen]!);
  }
  const focus = (): void => buttons[chosen]!.focus();
  function onkeydown(event: KeyboardEvent): void {
    const index = { ArrowLeft: chosen - 1, ArrowRight: chosen + 1, Home: 0, End: -1 }[event.key];
    if (index === undefined) return;
    event.preventDefault();
    choose(index);
    focus();
  }
  choose(0);
  return { node: element('div', { role: 'tablist', onkeydown }, ...buttons), focus };
}

/** Opens a panel over the page, in place of any that is open. Returns the function that removes it. */
export function inspect(options: InspectOptions = {}): () => void {
  checkOptions<InspectOptions>(options, { open: either(true, false) });
  if (!globalThis.document?.adoptedStyleSheets) return () => {};
  removeOpenPanel?.();

  const history = new History();
  const standing = element('p', { className: 'muted', role: 'status' });
  const problem = element('p', { className: 'bad', role: 'alert' });
  const content = element('div', { role: 'tabpanel' });
  const panel = element('section', {
    className: 'panel',
    ariaLabel: 'steadyfetch inspector',
    hidden: options.open === false,
  });
  let current: Tab;
  let hasFaults = false;
  let drawTimer: ReturnType<typeof setTimeout> | undefined;
  let drawing: Promise<unknown> | undefined;

  const showProblem = (error: Error): void => setText(problem, maskText(error.message));
  function draw(): void {
    drawTimer = undefined;
    if (panel.hidden) return;
    setText(standing, standingOf(offered<Steady>()?.steady, hasFaults));
    // A worker that is slow to list its entries is not asked again meanwhile.
    if (drawing) return void drawing.then(drawSoon);
    drawing = Promise.resolve(current.draw())
      .catch(showProblem)
      .finally(() => (drawing = undefined));
  }
  const drawSoon = (): void => void (drawTimer ??= setTimeout(draw, DRAW_MS));

  const tools: Tools = {
    page: offered<Steady>,
    act(action) {
      setText(problem, '');
      const page = offered<Steady>();
      Promise.resolve(page && action(page))
        .catch(showProblem)
        .finally(drawSoon);
    },
  };
  const tabs = [
    requestsTab(history),
    outboxTab(tools),
    cacheTab(tools),
    faultsTab(tools, (isOn) => (hasFaults = isOn)),
  ];
  const tabList = createTabList(tabs, (tab) => {
    current = tab;
    content.ariaLabel = tab.name;
    content.replaceChildren(...tab.nodes);
    setText(problem, '');
    drawSoon();
  });

  function setOpen(isOpen: boolean): void {
    [panel.hidden, opener.hidden] = [!isOpen, isOpen];
    (isOpen ? tabList : opener).focus();
    drawSoon();
  }
  const opener = Object.assign(
    button('steadyfetch', () => setOpen(true)),
    { className: 'opener', hidden: !panel.hidden },
  );
  panel.append(
    element(
      'header',
      {},
      tabList.node,
      standing,
      button('Hide', () => setOpen(false)),
    ),
    problem,
    content,
  );
  panel.onkeydown = (event) => {
    // What is typed here is no shortcut of the app's.
    event.stopPropagation();
    if (event.key === 'Escape') setOpen(false);
  };

  const host = document.createElement('steadyfetch-inspector');
  const root = host.attachShadow({ mode: 'open' });
  addStyles(root, PANEL_CSS + TIMELINE_CSS);
  root.append(panel, opener);
  // Outside <body>, which a framework may hydrate or replace.
  document.documentElement.append(host);

  let stops: (() => void)[] = [];
  const stopWaiting = onOffer<Steady>((page) => {
    if (stops.length) return;
    stops = [
      page.inspect(
        (event) => (history.hear(event), drawSoon()),
        (left) => (history.hearLeft(left), drawSoon()),
      ),
      page.steady.subscribe(({ network }) => (history.hearNetwork(network, Date.now()), drawSoon())),
    ];
  });
  const ticking = setInterval(drawSoon, TICK_MS);

  return (removeOpenPanel = () => {
    for (const stop of [stopWaiting, ...stops.splice(0), ...tabs.map(({ close }) => close)]) stop?.();
    clearInterval(ticking);
    panel.hidden = true;
    host.remove();
  });
}
