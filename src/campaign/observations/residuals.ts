// A residual is (model - observed) / sigma, or (log model - log observed) / (sigma / observed) on the log scale.
// With no given sigma, the divisor is 1.

import type { FitBand } from '../../search/inference/types.js';
import type { Observations, ObservedSeries } from './types.js';

function residualDivisor({ sigma, scale, values }: ObservedSeries, index: number): number {
  if (!sigma) return 1;
  return scale === 'log' ? sigma[index] / values[index] : sigma[index];
}

export function residualOf(series: ObservedSeries, index: number, model: number): number {
  const observed = series.values[index];
  return (series.scale === 'log' ? Math.log(model / observed) : model - observed) / residualDivisor(series, index);
}

/** The inverse of `residualOf`. */
export function modelValue(series: ObservedSeries, index: number, residual: number): number {
  const difference = residual * residualDivisor(series, index);
  return series.scale === 'log' ? series.values[index] * Math.exp(difference) : series.values[index] + difference;
}

export function residualCount({ series }: Pick<Observations, 'series'>): number {
  return series.reduce((sum, { values }) => sum + values.length, 0);
}

export interface FittedSeries extends ObservedSeries {
  /** The model at each observation, in the units of `values`. */
  model: number[];
  residuals: number[];
  /** The 95% band of `model`, in the same units. It is present only if the residuals' band was given. */
  band?: { low: number[]; high: number[] };
}

/** Recovers the model's value at each observation from a trial's residuals. `band` is laid out like them. */
export function fittedSeries(
  observations: Observations,
  vector: ArrayLike<number>,
  band?: FitBand | null,
): FittedSeries[] {
  const count = residualCount(observations);
  if (vector.length !== count) throw new RangeError(`there are ${vector.length} residuals for ${count} observations`);
  let end = 0;
  return observations.series.map((series) => {
    const start = end;
    end += series.values.length;
    const residuals = series.values.map((_, index) => vector[start + index]);
    const fitted = { ...series, residuals, model: residuals.map((residual, i) => modelValue(series, i, residual)) };
    if (!band) return fitted;
    const edge = (reach: Float64Array) =>
      residuals.map((residual, i) => modelValue(series, i, residual + reach[start + i]));
    return { ...fitted, band: { low: edge(band.low), high: edge(band.high) } };
  });
}
