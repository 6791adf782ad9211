// Builds a fit's report: turns the residual model at the optimum into estimates in the user's units.
import { Cholesky } from '../../linalg/dense.js';
import { matrixTimesVector } from '../../linalg/products.js';
import { Random } from '../../linalg/random.js';
import { clampToFinite } from '../../linalg/vectors.js';
import type { SearchOptions } from '../options/fields.js';
import { type FitLoss, partOf, varianceOf } from '../residuals/loss.js';
import type { Space } from '../space/space.js';
import type { FitStatus } from '../strategy.js';
import { ResidualModelCache } from '../surrogates/residual/residual-model.js';
import { hasResiduals } from '../surrogates/residual/residual-space.js';
import type { Params } from '../types.js';
import type { Sample, SearchView } from '../view.js';
import { EstimateCovariance } from './covariance.js';
import type { Draw, Estimate, FitBand, FitReport } from './types.js';
import { fitWarnings } from './warnings.js';

function estimateOf(value: number, standardError: number, quantile: number, logarithmic: boolean): Estimate {
  const margin = quantile * standardError;
  const [low, high] = [-margin, margin].map((move) =>
    clampToFinite(logarithmic ? value * Math.exp(move / value) : value + move),
  );
  return { value, standardError, low, high };
}

export class FitReporter {
  private readonly models: ResidualModelCache;

  constructor(
    private readonly options: SearchOptions,
    private readonly view: SearchView & { domain: Space },
    private readonly loss: FitLoss,
  ) {
    this.models = new ResidualModelCache(view, loss);
  }

  /** `params` is the setting of `status.sample`, and `feasible` lists all the feasible samples. */
  report(status: FitStatus, params: Params, feasible: readonly Sample[]): FitReport | null {
    const covariance = this.covariance(status);
    if (!covariance) return null;
    const { loss } = this;
    const space = this.view.domain;
    const { model, degreesOfFreedom, quantile } = covariance;
    const { residuals } = model.centre;
    const names = model.frame.axes.map((axis) => space.names[axis]);
    const unitsPer = space.toUserGradient(params, Array<number>(space.axes.length).fill(1));
    const estimates = names.map((name, k) => {
      const parameter = this.options.parameters[name];
      const logarithmic = 'min' in parameter && parameter.scale === 'log';
      return [name, estimateOf(Number(params[name]), covariance.deviation(k) / unitsPer[name], quantile, logarithmic)];
    });
    // Fitted residuals understate the variance by the factor (n - p) / n, which is divided out below.
    const shrinkage = Math.max(1, degreesOfFreedom) / residuals.length;
    const series = loss.seriesOf(residuals).map((own) => ({
      name: own.name,
      count: own.count,
      deviation: Math.sqrt(varianceOf(partOf(residuals, own), own.robust) / shrinkage),
      standardized: own.standardized,
    }));
    return {
      trial: status.sample.id,
      converged: status.converged,
      estimates: Object.fromEntries(estimates) as FitReport['estimates'],
      choices: {},
      predictions: {},
      simulator: status.noisy ? 'noisy' : 'smooth',
      posterior: {
        known: false,
        trials: model.neighbours.length + 1,
        tested: 0,
        error: null,
        message: 'The intervals are linearised, and have not been tested.',
      },
      quantile,
      correlations: { names, matrix: names.map((_, i) => names.map((_, j) => covariance.correlation(i, j))) },
      degreesOfFreedom,
      series,
      warnings: fitWarnings({ ...status, space, loss, covariance, series, samples: feasible }),
    };
  }

  standardErrorBand(status: FitStatus): Float64Array | null {
    const band = this.covariance(status)?.residualStandardErrors();
    return band ? this.loss.withoutPriors(band) : null;
  }

  band(status: FitStatus): FitBand | null {
    const errors = this.standardErrorBand(status);
    const quantile = this.covariance(status)?.quantile ?? 0;
    return errors && { low: errors.map((error) => -quantile * error), high: errors.map((error) => quantile * error) };
  }

  draws(status: FitStatus, count: number): Draw[] | null {
    const covariance = this.covariance(status);
    if (!covariance) return null;
    const { axes, centre } = covariance.model.frame;
    const lower = Cholesky.of(covariance.matrix, axes.length)?.lower();
    const random = new Random(this.view.seed);
    return Array.from({ length: count }, () => {
      const point = centre.slice();
      const normals = Float64Array.from(axes, () => random.normal());
      if (lower) matrixTimesVector(lower, normals).forEach((move, k) => (point[axes[k]] += move));
      return { params: this.view.domain.toParams(point), predictions: {} };
    });
  }

  private covariance({ sample, noisy }: FitStatus): EstimateCovariance | null {
    const model = hasResiduals(sample) ? this.models.modelAround(sample, noisy) : null;
    return model && EstimateCovariance.of(this.view.domain, this.loss, model);
  }
}
