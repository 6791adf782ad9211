// Residuals that follow their neighbours show that the model misses something: the right basin, or some physics.
import { type FitLoss, partOf, type Series, varianceOf } from './loss.js';

/** Up to this many outputs may take turns along one series. */
const MAX_LAG = 4;
/** Outliers are cut back to this many deviations, so that they neither hide a pattern nor make one. */
const CLIP = 3;

export interface Autocorrelation {
  series: Series;
  correlation: number;
  /** The correlation in standard errors of that of independent residuals. */
  score: number;
}

function strongest(residuals: Float64Array, series: Series): Autocorrelation {
  const most = series.robust ? CLIP * Math.sqrt(varianceOf(residuals, true)) : Infinity;
  const clipped = residuals.map((residual) => Math.max(-most, Math.min(most, residual)));
  const total = clipped.reduce((sum, residual) => sum + residual * residual, 0);
  const byLag = Array.from({ length: MAX_LAG }, (_, k) =>
    clipped.subarray(k + 1).reduce((sum, residual, i) => sum + residual * clipped[i], 0),
  );
  const correlation = Math.max(0, ...byLag) / total || 0;
  return { series, correlation, score: correlation * Math.sqrt(series.count) };
}

/** For each ordered series, its strongest positive autocorrelation at a short lag. */
export const autocorrelations = (loss: FitLoss, full: Float64Array): Autocorrelation[] =>
  loss
    .seriesOf(full)
    .filter(({ ordered }) => ordered)
    .map((series) => strongest(partOf(full, series), series));
