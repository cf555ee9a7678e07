// What the panel's tabs share.
import type { Steady } from '../page/steady.js';
import type { Offer } from '../protocol/companions.js';
import { element } from './dom.js';

export interface Tools {
  page(): Offer<Steady> | undefined;
  /** Runs an action of the user's, shows its error if it fails, and draws the tab again. */
  act(action: (page: Offer<Steady>) => unknown): void;
}

export interface Tab {
  name: string;
  nodes: HTMLElement[];
  /** Called while the tab is shown, whenever something may have changed. */
  draw(): unknown;
  close?(): void;
}

export const button = (text: string, onclick: () => void): HTMLButtonElement =>
  element('button', { type: 'button', onclick }, text);

export const bar = (...children: (Node | string)[]): HTMLElement => element('div', { className: 'tools' }, ...children);

/** `empty` is shown while it has no rows. */
export function listNamed(ariaLabel: string, empty: string): HTMLElement {
  const list = element('ul', { className: 'rows', ariaLabel, tabIndex: -1 });
  list.dataset.empty = empty;
  return list;
}

export const filterBox = (ariaLabel: string, oninput: () => void): HTMLInputElement =>
  element('input', { type: 'search', placeholder: ariaLabel, ariaLabel, oninput });

export const hasText = (text: string, box: HTMLInputElement): boolean =>
  text.toLowerCase().includes(box.value.trim().toLowerCase());
