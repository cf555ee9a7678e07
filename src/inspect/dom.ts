/** Strings among the children become text, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that a screen reader does not announce it again. */
export function setText(target: Element, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** Unlike a `<style>`, this needs no leave from a Content-Security-Policy. */
export function addStyles(root: DocumentOrShadowRoot, css: string): void {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(css);
  root.adoptedStyleSheets = [...root.adoptedStyleSheets, sheet];
}

/** A row that is drawn once, and brought up to date in place, so that it keeps its focus and stays open. */
export interface Row<Item> {
  node: HTMLElement;
  show(item: Item): void;
}

/** Gives the function that makes the list show these items, by key. */
export function keyedList<Item>(
  list: HTMLElement,
  rowFor: (item: Item) => Row<Item>,
): (items: [string, Item][]) => void {
  const rows = new Map<string, Row<Item>>();
  return (items) => {
    const keys = new Set(items.map(([key]) => key));
    for (const [key, { node }] of rows) {
      if (keys.has(key)) continue;
      if (node.matches(':focus-within')) list.focus();
      node.remove();
      rows.delete(key);
    }
    let next = list.firstElementChild;
    for (const [key, item] of items) {
      const row = rows.get(key) ?? rows.set(key, rowFor(item)).get(key)!;
      if (row.node === next) next = next.nextElementSibling;
      else list.insertBefore(row.node, next);
      row.show(item);
    }
  };
}
