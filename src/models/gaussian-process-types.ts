import type { Covariance } from './gp-form.js';
import type { GpPrior } from './prior.js';

export interface GaussianProcessOptions {
  inputs: number;
  /** Default `sqexp`. */
  covariance?: Covariance;
  /** One length for all inputs, rather than one each. Default false. */
  isotropic?: boolean;
  prior?: GpPrior | null;
  /** Default all 0. */
  weights?: ArrayLike<number>;
}

export interface GaussianProcessFitOptions {
  /** Bounds on the weights: one for all, or one each. Default -100 and 100. Equal bounds hold a weight fixed. */
  lower?: number | ArrayLike<number>;
  upper?: number | ArrayLike<number>;
  /** Cap on evaluations of the error and its gradient. Default 500. */
  maxEvaluations?: number;
}

export interface GaussianProcessFit {
  error: number;
  evaluations: number;
  /** False if `maxEvaluations` ended the fit. */
  converged: boolean;
  /** Variance that the fitted covariance needs on its diagonal, beyond the noise, to be factorised. Usually 0. */
  jitter: number;
}

export interface SavedGaussianProcess extends Required<GaussianProcessOptions> {
  model: 'GaussianProcess';
  version: 1;
  weights: number[];
}

export interface SavedConditionedProcess {
  model: 'ConditionedProcess';
  version: 1;
  process: SavedGaussianProcess;
  x: number[][];
  t: number[];
}

/** One entry per query row. Variances leave the noise out and are never negative. */
export interface GaussianProcessPrediction {
  mean: number[];
  variance: number[];
}
