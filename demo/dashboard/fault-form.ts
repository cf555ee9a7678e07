import { FAULT_LIMITS, type Faults, LINK_DELAY_MS, PRESETS, STALL_MS } from '../shared/control.js';
import { find, setText } from '../shared/dom.js';
import { recall, remember } from './memory.js';

/** A slider moved by keyboard changes with every key press. */
const SETTLE_MS = 350;
const KEEPS_CACHE_KEY = 'steadyfetch-demo-keeps-cache';

const NAMES = Object.keys(FAULT_LIMITS) as (keyof Faults)[];
const duration = (ms: number): string => (ms ? `${ms / 1000} s` : 'none');
const LABELS: Partial<Record<keyof Faults, (value: number) => string>> = {
  latency: (ms) => `${ms} ms`,
  stalls: (share) => `${share}% hang ${STALL_MS / 1000} s`,
  errors: (share) => `${share}% fail`,
  outage: duration,
  tunnel: duration,
  bandwidth: (rate) => (rate ? `${rate / 1000} Mbit/s, ${LINK_DELAY_MS} ms` : 'none'),
};

export interface FaultForm {
  /** The last valid setting. */
  readonly faults: Faults;
  readonly keepsCache: boolean;
}

export function createFaultForm(initial: Faults, onLoad: () => void): FaultForm {
  const form = find<HTMLFormElement>('#faults');
  const input = (name: string): HTMLInputElement => find(`#${name}`);
  const presets = Object.entries(PRESETS).map(([name, preset]) => ({ button: find(`#preset-${name}`), preset }));
  let faults = initial;
  let settling: ReturnType<typeof setTimeout> | undefined;

  function showLabels(): void {
    for (const [name, label] of Object.entries(LABELS)) {
      const text = label(input(name).valueAsNumber);
      input(name).setAttribute('aria-valuetext', text);
      setText(find(`#${name}-value`), text);
    }
    for (const { button, preset } of presets) {
      const isChosen = Object.entries(preset).every(([name, value]) => input(name).valueAsNumber === value);
      button.setAttribute('aria-pressed', `${isChosen}`);
    }
  }

  function fill(values: Partial<Faults>): void {
    for (const [name, value] of Object.entries(values)) input(name).value = `${value}`;
    showLabels();
  }

  for (const name of NAMES) input(name).max = `${FAULT_LIMITS[name]}`;
  fill(initial);
  // A reload would otherwise untick it, and so forget what it was to keep.
  input('keep-cache').checked = recall(KEEPS_CACHE_KEY, false);
  input('keep-cache').onchange = () => remember(KEEPS_CACHE_KEY, input('keep-cache').checked);
  for (const { button, preset } of presets)
    button.onclick = () => {
      fill(preset);
      form.requestSubmit();
    };
  form.oninput = showLabels;
  form.onchange = () => {
    clearTimeout(settling);
    settling = setTimeout(() => form.requestSubmit(), SETTLE_MS);
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    clearTimeout(settling);
    faults = { ...faults };
    for (const name of NAMES) faults[name] = input(name).valueAsNumber;
    onLoad();
  };

  return {
    get faults() {
      return faults;
    },
    get keepsCache() {
      return input('keep-cache').checked;
    },
  };
}
