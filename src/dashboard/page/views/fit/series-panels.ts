// A paged grid with a chart for each series. The view of the model and the view of its residuals both use it.
import type { ShownSeries } from '../../../protocol.js';
import { ChartGrid } from '../../chart-grid.js';
import type { ChartContext, ChartSpec } from '../../chart.js';
import { dateScale, dateText } from '../../date-scale.js';
import { number } from '../../format.js';
import { Pager } from '../../pager.js';
import { minAndMax, linearScale, valueScale, type TitledScale } from '../../scale.js';

const SERIES_PER_PAGE = 6;
const MAX_SERIES_IN_PRINT = 120;
const AXIS_MARGIN_FRACTION = 0.02;

export class SeriesPanels {
  private readonly grid: ChartGrid;
  readonly element: HTMLElement;
  readonly pager: Pager;

  constructor(height: number, refresh: () => void) {
    this.grid = new ChartGrid(height);
    this.element = this.grid.element;
    this.pager = new Pager('Series', SERIES_PER_PAGE, refresh);
  }

  draw<T extends ShownSeries>(
    all: T[],
    note: (series: T) => string,
    compose: (series: T, context: ChartContext) => ChartSpec,
  ): void {
    this.pager.element.hidden = all.length <= SERIES_PER_PAGE;
    this.grid.draw(
      this.pager.select(all, MAX_SERIES_IN_PRINT).map((series) => ({
        title: series.name,
        note: note(series),
        summary: `${series.name} along ${series.along.name}: ${note(series)}.`,
        compose: (context) => compose(series, context),
      })),
    );
  }
}

/** The horizontal axis is logarithmic where a linear one would crowd half the points at one end. */
export function horizontalAxis({ x, along: { name, dates } }: ShownSeries): TitledScale {
  const [low, high] = minAndMax(x);
  if (dates) {
    const title = high - low < 864e5 ? `${name} (UTC, ${dateText(low)} on)` : name;
    return { ...dateScale(low, high, AXIS_MARGIN_FRACTION), title };
  }
  if (low > 0 && high > 100 * low && x[x.length >> 1] < high / 10)
    return { ...valueScale(x, true, AXIS_MARGIN_FRACTION), title: `${name} (log)` };
  return { ...linearScale(low, high, AXIS_MARGIN_FRACTION, x.every(Number.isInteger) ? 1 : 0), title: name };
}

export const xValueText = ({ x, along }: ShownSeries, index: number): string =>
  `${along.name} = ${along.dates ? dateText(x[index]) : number(x[index], 10)}`;

/** The size of a dot in pixels. The more points a series has, the smaller its dots. */
export const dotSizePx = ({ x }: ShownSeries): number => (x.length > 1000 ? 2.5 : x.length > 120 ? 4 : 6);

export const downsamplingNote = (all: ShownSeries[]): string | false =>
  all.some(({ x, count }) => x.length < count) &&
  'Long series are thinned to their local highs and lows; "gpso export --series" has every point.';
