// From residuals to the one number that ranks trials, by maximum likelihood.
//
// The deviance, -2 log likelihood, is a sum over the series. With n residuals r, a series adds
//
//     Σ ρ(r)                            if it is standardised
//     Σ ρ(r / s) + n (log s² - 1)       otherwise, at the deviation s that minimises this
//
// where ρ(r) = r², or the Cauchy loss c² log(1 + r² / c²) / β if the series is robust.
import type { ResidualOptions } from '../options/residuals.js';
import type { Parameter, Params } from '../types.js';

/**
 * `width` is the Cauchy loss's c², which keeps 93% of the efficiency of least squares. `consistency` is its β, which
 * makes the estimated deviation right for normal residuals.
 */
const CAUCHY_LOSS_TUNING = { width: 4, consistency: 0.629 };
/** Reweighted least squares understates the covariance of robust estimates, so it is multiplied by this. */
export const ROBUST_COVARIANCE_FACTOR = 1.45;
const MAX_VARIANCE_ITERATIONS = 50;
/** This floor on a series' variance keeps its logarithm finite when the series is matched exactly. */
const MIN_VARIANCE = 1e-300;

export interface Series {
  name: string;
  /** The index of the series' first residual. */
  start: number;
  count: number;
  standardized: boolean;
  robust: boolean;
  ordered: boolean;
}

export const sumOfSquares = (values: Float64Array): number => values.reduce((sum, value) => sum + value * value, 0);

export const partOf = (residuals: Float64Array, { start, count }: Series) => residuals.subarray(start, start + count);

/** ρ'(r) / 2r for a robust series: the weight of a residual in iteratively reweighted least squares. */
const robustWeight = (square: number) => 1 / (1 + square / CAUCHY_LOSS_TUNING.width) / CAUCHY_LOSS_TUNING.consistency;

/** The maximum-likelihood variance s² of these residuals, found by reweighting if they are robust. */
export function varianceOf(residuals: Float64Array, robust: boolean): number {
  const { length } = residuals;
  let variance = Math.max(MIN_VARIANCE, sumOfSquares(residuals) / length);
  for (let round = 0; robust && round < MAX_VARIANCE_ITERATIONS; round++) {
    const before = variance;
    let weighted = 0;
    for (let i = 0; i < length; i++)
      weighted += residuals[i] * residuals[i] * robustWeight((residuals[i] * residuals[i]) / before);
    variance = Math.max(MIN_VARIANCE, weighted / length);
    if (Math.abs(variance / before - 1) < 1e-6) break;
  }
  return variance;
}

export function seriesDeviance(residuals: Float64Array, { standardized, robust, count }: Series): number {
  const variance = standardized ? 1 : varianceOf(residuals, robust);
  const misfit = robust
    ? residuals.reduce((sum, r) => sum + Math.log1p((r * r) / variance / CAUCHY_LOSS_TUNING.width), 0) *
      (CAUCHY_LOSS_TUNING.width / CAUCHY_LOSS_TUNING.consistency)
    : sumOfSquares(residuals) / variance;
  return standardized ? misfit : misfit + count * (Math.log(variance) - 1);
}

/** A fit's loss. Its methods take a "full" vector: a trial's residuals, then one for each parameter with a prior. */
export class FitLoss {
  private readonly options: ResidualOptions;
  private readonly priors: { name: string; mean: number; sigma: number }[];

  constructor({ parameters, residuals = {} }: { parameters: Record<string, Parameter>; residuals?: ResidualOptions }) {
    this.options = residuals;
    this.priors = Object.entries(parameters).flatMap(([name, parameter]) =>
      'min' in parameter && parameter.prior ? [{ name, ...parameter.prior }] : [],
    );
  }

  /** How many residuals a trial must have, if the options say. */
  get declaredResidualCount(): number | undefined {
    return this.options.series?.reduce((total, { count }) => total + count, 0);
  }

  get hasPriors(): boolean {
    return this.priors.length > 0;
  }

  /** Appends a standardised residual for each parameter's prior. That of an inactive parameter is 0. */
  withPriors(residuals: Float64Array, params: Params): Float64Array {
    if (this.priors.length === 0) return residuals;
    const full = new Float64Array(residuals.length + this.priors.length);
    full.set(residuals);
    const gaps = this.priors.map(({ name, mean, sigma }) =>
      Object.hasOwn(params, name) ? (Number(params[name]) - mean) / sigma : 0,
    );
    full.set(gaps, residuals.length);
    return full;
  }

  withoutPriors(full: Float64Array): Float64Array {
    return full.subarray(0, full.length - this.priors.length);
  }

  /** Splits the residuals into their series, leaving out the entries for priors. */
  seriesOf(full: Float64Array): Series[] {
    const { series, standardized = false, robust = false, ordered = true } = this.options;
    let start = 0;
    return (series ?? [{ name: 'residuals', count: full.length - this.priors.length }]).map((own) => ({
      name: own.name,
      start: (start += own.count) - own.count,
      count: own.count,
      standardized: own.standardized ?? standardized,
      robust: own.robust ?? robust,
      ordered: own.ordered ?? ordered,
    }));
  }

  estimatesDeviation(full: Float64Array): boolean {
    return this.seriesOf(full).some(({ standardized }) => !standardized);
  }

  deviance(full: Float64Array): number {
    const ofPriors = sumOfSquares(full.subarray(full.length - this.priors.length));
    return this.seriesOf(full).reduce((sum, series) => sum + seriesDeviance(partOf(full, series), series), ofPriors);
  }

  /** The deviance or, if every deviation is estimated, n exp(deviance / n): for one series, the sum of squares. */
  value(full: Float64Array): number {
    if (this.isSumOfSquares(full)) return sumOfSquares(full);
    const estimated = this.priors.length === 0 && this.seriesOf(full).every(({ standardized }) => !standardized);
    return estimated ? full.length * Math.exp(this.deviance(full) / full.length) : this.deviance(full);
  }

  /** Whether the value is the sum of squares, so that all residuals weigh the same at every point. */
  isSumOfSquares(full: Float64Array): boolean {
    const series = this.seriesOf(full);
    if (series.some(({ robust }) => robust)) return false;
    return series.every(({ standardized }) => standardized) || series[0].count === full.length;
  }

  /** The weights w of reweighted least squares: Σ w r² has the same gradient as the deviance at this vector. */
  weights(full: Float64Array): Float64Array {
    const weights = new Float64Array(full.length).fill(1);
    for (const series of this.seriesOf(full)) {
      const part = partOf(full, series);
      const variance = series.standardized ? 1 : varianceOf(part, series.robust);
      const own = part.map((r) => (series.robust ? robustWeight((r * r) / variance) : 1) / variance);
      weights.set(own, series.start);
    }
    return weights;
  }
}
