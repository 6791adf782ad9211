import { button, fill, h } from './dom.js';
import { grouped } from './format.js';
import { isPrinting } from './printing.js';

/** Shows a long list a page at a time, with buttons to turn the pages. */
export class Pager {
  private readonly rangeLabel = h('span', { class: 'rows' });
  private readonly previousButton = button({}, () => this.turn(-1), 'Previous');
  private readonly nextButton = button({}, () => this.turn(1), 'Next');
  readonly element = h('div', { class: 'controls pager' }, this.rangeLabel, this.previousButton, this.nextButton);
  pageIndex = 0;

  /** `noun` starts the label, as in "Series 1–6 of 8". */
  constructor(
    private readonly noun: string,
    private readonly perPage: number,
    private readonly refresh: () => void,
  ) {}

  /** The state that decides which items are shown. */
  get redrawInputs(): unknown[] {
    return [this.pageIndex, isPrinting()];
  }

  /** Returns the items of the present page or, in print, the first `mostInPrint`. The label says which they are. */
  select<T>(items: readonly T[], mostInPrint = Infinity): T[] {
    const last = Math.max(0, Math.ceil(items.length / this.perPage) - 1);
    this.pageIndex = Math.max(0, Math.min(this.pageIndex, last));
    const from = isPrinting() ? 0 : this.pageIndex * this.perPage;
    const shown = items.slice(from, from + (isPrinting() ? mostInPrint : this.perPage));
    const range = `${grouped(from + 1)}–${grouped(from + shown.length)} of ${grouped(items.length)}`;
    fill(this.rangeLabel, items.length > 0 ? `${this.noun} ${range}` : 'Nothing matches.');
    // Use aria-disabled, because a button that is really disabled loses the keyboard's focus.
    this.previousButton.ariaDisabled = String(this.pageIndex === 0);
    this.nextButton.ariaDisabled = String(this.pageIndex === last);
    return shown;
  }

  private turn(pages: number): void {
    this.pageIndex += pages;
    this.refresh();
  }
}
