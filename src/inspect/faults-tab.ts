import type { FaultRule } from '../protocol/inspection.js';
import { element } from './dom.js';
import { simulate } from './simulate.js';
import { bar, type Tab, type Tools } from './tab.js';

const SWITCHES: Record<string, Omit<FaultRule, 'match'>> = {
  'No network': { fault: 'offline' },
  'Every answer is 500': { fault: 500 },
  '3 in 10 answers are 503': { fault: 503, rate: 0.3 },
  '3 in 10 connections are reset': { fault: 'reset', rate: 0.3 },
  '3 in 10 bodies are cut': { fault: 'cut', rate: 0.3 },
  '3 in 10 sends hang': { fault: 'hang', rate: 0.3 },
};

export function faultsTab({ act }: Tools, onChange: (isAnyOn: boolean) => void): Tab {
  const match = element('input', { value: '*', spellcheck: false, onchange: apply });
  const boxes = Object.keys(SWITCHES).map((name) =>
    element('input', { type: 'checkbox', role: 'switch', name, onchange: apply }),
  );
  let running: Promise<(() => Promise<void>) | undefined> = Promise.resolve(undefined);

  async function replace(end: (() => Promise<void>) | undefined, rules: FaultRule[]): Promise<typeof end> {
    await end?.();
    onChange(false);
    const next = rules.length ? await simulate(rules) : undefined;
    onChange(!!next);
    return next;
  }

  function apply(): void {
    const rules = boxes
      .filter(({ checked }) => checked)
      .map(({ name }) => ({ match: match.value, ...SWITCHES[name]! }));
    const replacing = running.then((end) => replace(end, rules));
    running = replacing.catch(() => void boxes.forEach((box) => (box.checked = false)));
    act(() => replacing);
  }

  return {
    name: 'Faults',
    nodes: [
      bar(element('label', {}, 'For the URLs', match)),
      element('div', { className: 'switches' }, ...boxes.map((box) => element('label', {}, box, box.name))),
      element(
        'p',
        { className: 'muted' },
        'They meet this page’s requests below the retries, until it or this panel closes.',
      ),
    ],
    draw() {},
    close: () => void running.then((end) => end?.()).catch(() => {}),
  };
}
