// What the fit and its residuals share: a chart for each series, along the same axis.
import type { ShownSeries } from '../../../protocol.js';
import { Chart, type ChartContext, type ChartSpec } from '../../chart.js';
import { dateScale, dateText } from '../../date-scale.js';
import { button, fill, h } from '../../dom.js';
import { clipped, number, whole } from '../../format.js';
import { extent, linearScale, valueScale, type Scale } from '../../scale.js';

const PER_PAGE = 6;
const MARGIN = 0.02;

export class SeriesPanels {
  readonly element = h('div', { class: 'panels' });
  private readonly range = h('span', { class: 'rows' });
  private readonly back = button({}, () => this.turn(-1), 'Previous');
  private readonly forth = button({}, () => this.turn(1), 'Next');
  readonly pager = h('div', { class: 'controls' }, this.range, this.back, this.forth);
  private readonly panels: { element: HTMLElement; heading: HTMLElement; chart: Chart }[] = [];
  page = 0;

  constructor(
    private readonly height: number,
    private readonly refresh: () => void,
  ) {}

  draw<T extends ShownSeries>(
    all: T[],
    note: (series: T) => string,
    compose: (series: T, context: ChartContext) => ChartSpec,
  ): void {
    const last = Math.ceil(all.length / PER_PAGE) - 1;
    this.page = Math.max(0, Math.min(this.page, last));
    const from = this.page * PER_PAGE;
    const shown = all.slice(from, from + PER_PAGE);
    this.pager.hidden = last === 0;
    fill(this.range, `Series ${whole(from + 1)}–${whole(from + shown.length)} of ${whole(all.length)}`);
    this.back.ariaDisabled = String(this.page === 0);
    this.forth.ariaDisabled = String(this.page === last);

    while (this.panels.length < shown.length) {
      const [heading, chart] = [h('p', { class: 'figures' }), new Chart(this.height)];
      this.panels.push({ element: h('div', {}, heading, chart.element), heading, chart });
    }
    if (this.element.children.length !== shown.length) {
      this.element.replaceChildren(...shown.map((_, k) => this.panels[k].element));
      this.element.classList.toggle('two-across', shown.length === 4);
    }
    shown.forEach((series, k) => {
      const { heading, chart } = this.panels[k];
      fill(heading, h('strong', {}, clipped(series.name, 60)), h('span', {}, note(series)));
      chart.draw(`${series.name} along ${series.along.name}: ${note(series)}.`, (context) => compose(series, context));
    });
  }

  private turn(pages: number): void {
    this.page += pages;
    this.refresh();
  }
}

/** The horizontal axis and its title. It is logarithmic where a linear one would crowd half the points at one end. */
export function alongAxis({ x, along: { name, dates } }: ShownSeries): [Scale, string] {
  const [low, high] = extent(x);
  if (dates) return [dateScale(low, high, MARGIN), high - low < 864e5 ? `${name} (UTC, ${dateText(low)} on)` : name];
  if (low > 0 && high > 100 * low && x[x.length >> 1] < high / 10)
    return [valueScale(x, true, MARGIN), `${name} (log)`];
  return [linearScale(low, high, MARGIN, x.every(Number.isInteger) ? 1 : 0), name];
}

export const placeText = ({ x, along }: ShownSeries, index: number): string =>
  `${along.name} = ${along.dates ? dateText(x[index]) : number(x[index], 10)}`;

/** Dots shrink as they get more. */
export const dotSize = ({ x }: ShownSeries): number => (x.length > 1000 ? 2.5 : x.length > 120 ? 4 : 6);

export const thinningNote = (all: ShownSeries[]): string | false =>
  all.some(({ x, count }) => x.length < count) &&
  'Long series are thinned to their local highs and lows; "gpso export --series" has every point.';
