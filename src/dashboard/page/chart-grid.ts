import { Chart, type ChartContext, type ChartSpec } from './chart.js';
import { fill, h } from './dom.js';
import { shortenName } from './format.js';

export interface Panel {
  title: string;
  /** A few words beside the title. */
  note: string;
  /** What a screen reader says in the chart's place. */
  summary: string;
  compose: (context: ChartContext) => ChartSpec;
  /** The panel's place, counted from 1, if the style sheet lays the grid out as a matrix. */
  cell?: { row: number; column: number };
}

/** A grid of charts with a heading each. The charts are reused from one drawing to the next. */
export class ChartGrid {
  readonly element = h('div', { class: 'panels' });
  private readonly frames: { element: HTMLElement; heading: HTMLElement; chart: Chart }[] = [];

  constructor(private readonly height: number) {}

  draw(panels: Panel[]): void {
    while (this.frames.length < panels.length) {
      const [heading, chart] = [h('p', { class: 'figures' }), new Chart(this.height)];
      this.frames.push({ element: h('div', {}, heading, chart.element), heading, chart });
    }
    if (this.element.children.length !== panels.length)
      this.element.replaceChildren(...panels.map((_, k) => this.frames[k].element));
    this.element.dataset.count = String(panels.length);
    panels.forEach(({ title, note, summary, compose, cell }, k) => {
      const { element, heading, chart } = this.frames[k];
      element.style.setProperty('--cell', cell ? `${cell.row} / ${cell.column}` : 'auto');
      fill(heading, h('strong', {}, shortenName(title, 60)), h('span', {}, note));
      chart.draw(summary, compose);
    });
  }
}
