// The answer of a fit, in the user's units. All of it is plain JSON.
import type { ParameterValue, Params } from '../types.js';

/** A number at the best fit, with the 2.5% and 97.5% points of its posterior. */
export interface Interval {
  value: number;
  low: number;
  high: number;
}

export interface Estimate extends Interval {
  /** The standard error of the model linearised at the best fit. */
  standardError: number;
  /** The ends at which the data set no limit, so that the interval stops there only because the bounds do. */
  open?: 'low' | 'high' | 'both';
  /** A sentence for a parameter that an interval describes badly: one with no effect, no limit, or whole values. */
  note?: string;
}

/** What the data say about a choice parameter. */
export interface ChoiceEstimate {
  value: ParameterValue;
  /** The other choices that the data do not rule out. */
  alternatives: ParameterValue[];
  note: string;
}

/** How far the posterior can be trusted. It is sampled from a surrogate of the simulator, which the trials train. */
export interface PosteriorCheck {
  /** Whether `posterior: true` is set and the whole posterior is known. A plain fit tests only its intervals. */
  known: boolean;
  /** How many trials the surrogate learned from. */
  trials: number;
  /** How many of them lie across the posterior, and were predicted without their own results as a test. */
  tested: number;
  /** The typical error of those predictions in the log posterior density. Null if `tested` is 0. */
  error: number | null;
  /** The same facts in a sentence or two, for people. */
  message: string;
}

/** One draw from the posterior, with the simulator's further numbers as predicted there. */
export interface Draw {
  params: Params;
  predictions: Record<string, number>;
}

/** For each residual of the report's trial, how far below and above it the 95% band of the fitted series reaches. */
export interface FitBand {
  /** What is added to each residual to reach the lower end. It is usually negative. */
  low: Float64Array;
  high: Float64Array;
}

/** A reason not to trust the intervals. */
export interface FitWarning {
  kind:
    | 'unconverged'
    | 'bound'
    | 'unidentifiable'
    | 'autocorrelation'
    | 'misfit'
    | 'second-basin'
    | 'nonlinear'
    | 'noise'
    | 'too-few-data';
  /** The parameters concerned; none if it concerns them all. */
  parameters: string[];
  message: string;
}

export interface SeriesFit {
  name: string;
  count: number;
  /** The estimated standard deviation of the series' residuals. For a standardised series it should be near 1. */
  deviation: number;
  standardized: boolean;
}

export interface FitReport {
  /** The trial at which the model was linearised: the best one or, with a noisy simulator, the best by the model. */
  trial: number;
  converged: boolean;
  /** An estimate for each range parameter, by name. */
  estimates: Record<string, Estimate>;
  choices: Record<string, ChoiceEstimate>;
  /** An interval for each further number that the simulator gives, by name. */
  predictions: Record<string, Interval>;
  /** `rough` outputs are rounded or come from an adaptive solver; `noisy` ones differ from run to run. */
  simulator: 'smooth' | 'rough' | 'noisy';
  posterior: PosteriorCheck;
  /** Half the width of a 95% interval, in standard errors, if the model were linear. */
  quantile: number;
  /** The correlation matrix of the estimates, with a row and a column for each of `names`. */
  correlations: { names: string[]; matrix: number[][] };
  /** The number of residuals, minus the number of parameters, plus one for each independent equality constraint. */
  degreesOfFreedom: number;
  series: SeriesFit[];
  warnings: FitWarning[];
}
