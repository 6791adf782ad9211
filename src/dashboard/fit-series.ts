// Converts one trial's residuals into the series that the page draws.
import type { FitVectors } from '../campaign/exchange/format-series.js';
import { fittedSeries } from '../campaign/observations/residuals.js';
import { FitLoss, partOf } from '../search/residuals/loss.js';
import type { SearchOptions } from '../search/options/fields.js';
import type { ShownSeries } from './protocol.js';

/** Above this many points in all, series are thinned, though none to fewer than a chart has pixels across. */
const MAX_TOTAL_POINTS = 20_000;
const MIN_POINTS_PER_SERIES = 1200;
/** A step along a series is a gap if it is this many times as long as the steps on both sides. */
const MIN_GAP_TO_STEP_RATIO = 2.5;

export function shownSeries(search: SearchOptions, { observations, residuals, band }: FitVectors): ShownSeries[] {
  const loss = new FitLoss({ parameters: {}, residuals: search.residuals });
  const fitted = observations && fittedSeries(observations, residuals, band);
  return loss.seriesOf(residuals).map((series, index) => {
    const own = partOf(residuals, series);
    const data = fitted?.[index];
    const most = Math.max(MIN_POINTS_PER_SERIES, (MAX_TOTAL_POINTS * series.count) / residuals.length);
    const kept = minMaxDecimatedIndices(data ? [own, data.values, data.model] : [own], most);
    const pick = (values: ArrayLike<number>) => kept.map((k) => values[k]);
    return {
      name: series.name,
      count: series.count,
      standardized: series.standardized,
      along: data?.along ?? { name: data ? 'row' : 'position', dates: false },
      x: data ? pick(data.x) : kept.map((k) => k + 1),
      residuals: pick(own),
      data: data && {
        logarithmic: data.scale === 'log',
        observed: pick(data.values),
        sigma: data.sigma && pick(data.sigma),
        model: pick(data.model),
        band: data.band && { low: pick(data.band.low), high: pick(data.band.high) },
        gaps: valuesAfterGaps(data.x),
      },
    };
  });
}

/** Min-max decimation: picks at most `most` indices, keeping each list's extremes in every bucket so spikes show. */
export function minMaxDecimatedIndices(lists: ArrayLike<number>[], most: number): number[] {
  const { length } = lists[0];
  if (length <= most) return Array.from({ length }, (_, index) => index);
  const stretches = Math.floor((most - 2) / (2 * lists.length));
  const kept = new Set([0, length - 1]);
  for (let stretch = 0; stretch < stretches; stretch++) {
    const [from, to] = [stretch, stretch + 1].map((edge) => Math.floor((edge * length) / stretches));
    for (const values of lists) {
      let [lowest, highest] = [from, from];
      for (let index = from + 1; index < to; index++) {
        if (values[index] < values[lowest]) lowest = index;
        if (values[index] > values[highest]) highest = index;
      }
      kept.add(lowest).add(highest);
    }
  }
  return [...kept].sort((a, b) => a - b);
}

/** Returns the values of the sorted `x` that come just after a gap. The first and last steps never count as gaps. */
export function valuesAfterGaps(x: readonly number[]): number[] {
  const places = [...new Set(x)];
  const step = (index: number) => places[index] - places[index - 1];
  return places.filter((_, index) => step(index) > MIN_GAP_TO_STEP_RATIO * Math.max(step(index - 1), step(index + 1)));
}
