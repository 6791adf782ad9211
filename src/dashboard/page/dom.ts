// Builds elements. Strings always become text nodes; the page's policy forbids parsing any as HTML.
export type DomChild = Node | string | false | null | undefined;
type Attributes = Record<string, string | number | boolean | undefined>;

const nonEmptyChildren = (children: DomChild[]) => children.filter((child): child is Node | string => Boolean(child));

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: DomChild[]
) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : String(value));
  }
  element.append(...nonEmptyChildren(children));
  return element;
}

/**
 * Replaces an element's content only if it differs, so that a live update keeps the user's text selection. Focus moves
 * to the new element with the same `data-key`.
 */
export function fill(parent: Element, ...children: DomChild[]): void {
  const wanted = nonEmptyChildren(children).map((child) => (typeof child === 'string' ? new Text(child) : child));
  const { childNodes } = parent;
  if (wanted.length === childNodes.length && wanted.every((node, k) => node.isEqualNode(childNodes[k]))) return;
  const key = parent.contains(document.activeElement) ? document.activeElement?.getAttribute('data-key') : null;
  parent.replaceChildren(...wanted);
  if (key) parent.querySelector<HTMLElement>(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function button(attributes: Attributes, act: () => void, ...children: DomChild[]): HTMLButtonElement {
  const element = h('button', { type: 'button', ...attributes }, ...children);
  element.addEventListener('click', act);
  return element;
}

export class Dropdown {
  readonly select = h('select');
  readonly element: HTMLElement;

  constructor(label: string, changed: (index: number) => void, options: string[] = []) {
    this.select.setAttribute('aria-label', label);
    this.element = h('label', { class: 'control' }, h('span', {}, label), this.select);
    this.select.addEventListener('change', () => changed(Number(this.select.value)));
    this.setOptions([...options.entries()], 0);
  }

  setOptions(options: [value: number, text: string][], selected: number): void {
    fill(this.select, ...options.map(([value, text]) => h('option', { value }, text)));
    if (this.select.value !== String(selected)) this.select.value = String(selected);
  }
}

export function checkbox(label: string, changed: () => void) {
  const input = h('input', { type: 'checkbox', checked: true });
  input.addEventListener('change', changed);
  return { input, element: h('label', { class: 'control' }, input, label) };
}

/** A region that scrolls sideways, which the keyboard must be able to reach. */
export const scrollRegion = (label: string, ...children: DomChild[]) =>
  h('div', { class: 'scroller', tabindex: 0, role: 'region', 'aria-label': label }, ...children);

export const tableHead = (titles: string[]) =>
  h('thead', {}, h('tr', {}, ...titles.map((title) => h('th', { scope: 'col' }, title))));

export const tableRow = (heading: DomChild, ...cells: DomChild[]) =>
  h('tr', {}, h('th', { scope: 'row' }, heading), ...cells);

export const td = (...children: DomChild[]) => h('td', {}, ...children);

/** A user's name in a table of estimates. It breaks across lines only if it is long. */
export const wrappingName = (name: string) => h('div', { class: 'name' }, name);

export const definitionList = (rows: [DomChild, DomChild][]) =>
  h('dl', { class: 'pairs' }, ...rows.flatMap(([term, value]) => [h('dt', {}, term), h('dd', {}, value)]));

export const badge = (word: string, kind = word) => h('span', { class: `badge ${kind}` }, word);

export const trialLink = (id: number, text = `trial ${id}`) =>
  h(
    'button',
    { type: 'button', class: 'link', 'data-trial': id, 'data-key': `trial-${id}`, 'aria-label': `Open trial ${id}` },
    text,
  );

/** A button that switches between showing the `first` few items and all `total`. There is none if they all fit. */
export function showAllButton(total: number, first: number, changed: () => void) {
  const flip = () => {
    state.limit = state.limit === first ? total : first;
    fill(element, state.limit === first ? `Show all ${total}` : `Show the top ${first}`);
    changed();
  };
  const element = button({}, flip, `Show all ${total}`);
  const state = { limit: first, element: total > first && element };
  return state;
}
