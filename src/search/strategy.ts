// What every strategy provides. Strategies work in the unit cube, and minimise.
import type { Prediction, TreeCell } from './types.js';
import type { Point, Sample, SearchView } from './view.js';

/** Why a strategy wants a point to be run. */
export type ProposalPurpose =
  /** The user listed the point under `start`. */
  | 'start'
  /** The point belongs to the starting design, which is laid out before there is any model. */
  | 'design'
  /** The point looks for a better region, anywhere in the cube. */
  | 'global'
  /** The point tries to improve on a good one nearby. */
  | 'local'
  /** The point measures how a fit's residuals change along one direction. */
  | 'slope'
  /** The point lies across a fit's posterior, to test and train the emulator that it is sampled from. */
  | 'posterior'
  /** The point nearly repeats a sample, to find out whether results are noisy. */
  | 'replicate'
  /** The point looks for a first result that keeps the constraints. */
  | 'feasibility'
  /** The point was planned together with an earlier one, to fill spare slots without another model. */
  | 'batch'
  /** The point was drawn uniformly. */
  | 'random';

/** What a strategy wants to happen next. */
export type Proposal =
  /** Run a new point, which must be snapped to allowed values and keep the constraints. */
  | { kind: 'run'; point: Point; purpose: ProposalPurpose }
  | RerunProposal
  /** Ask again once a pending sample has ended. */
  | { kind: 'wait' }
  /** There will never be anything more to run. */
  | { kind: 'done' };

/** Run the setting of a completed sample again, as a new sample. */
export interface RerunProposal {
  kind: 'rerun';
  sample: Sample;
}

/** A predicted loss, with the ends of an interval of two standard deviations either side. */
export interface PredictionInterval {
  mean: number;
  low: number;
  high: number;
}

/** A model of the first loss over the whole cube. Making or querying one never changes what is proposed. */
export interface Surrogate {
  /** Whether the values are declared or found to be noisy. */
  readonly noisy: boolean;
  predict(points: readonly Point[]): Prediction[];
  /** The gradient of the mean, along each axis of the cube. */
  gradient(point: Point): number[];
  /** Predictive intervals, without the noise. Only a model whose intervals are asymmetric needs to provide them. */
  intervals?(points: readonly Point[]): PredictionInterval[];
  /** Each modelled sample as predicted from the others, the noise included. */
  leaveOneOut?(): (PredictionInterval & { sample: Sample })[];
}

/** The present state of a fit: its optimum, and whether it is noisy and has converged. */
export interface FitStatus {
  /** The sample at the optimum. */
  sample: Sample;
  noisy: boolean;
  converged: boolean;
  /** Whether the descent stalled, so that the strategy tested for noise. Its slopes may then be wrong. */
  hasStalled?: boolean;
  /** The samples as the strategy trusts them, with penalties and results that did not repeat corrected. */
  view: SearchView;
  /** A count that grows whenever a sample of `view` that had ended is judged differently. */
  revision: number;
  /** How well the strategy has found the posterior to be known. Absent if it does not test that. */
  knowledge?: PosteriorKnowledge;
}

/**
 * How well a posterior is known. `poor`: tests have failed. `intervals`: well enough for the 95% intervals. `whole`: in
 * every detail. `unsampled`: it cannot be sampled, as when exact data make it too narrow.
 */
export const POSTERIOR_KNOWLEDGE = ['untested', 'poor', 'intervals', 'whole', 'unsampled'] as const;
export type PosteriorKnowledge = (typeof POSTERIOR_KNOWLEDGE)[number];

/**
 * A strategy is built as `new SomeStrategy(view, options, memory?)`, where the view may already hold samples.
 * Given what `memory()` returned at that very history, it goes on exactly as the original would have.
 * Without a memory, it makes the best of the samples it finds.
 */
export interface Strategy {
  /** How many samples, start points included, are proposed before any model guides the search. */
  readonly designSize: number;
  /** Says what to do next. A `run` or `rerun` becomes the next sample; a `wait` changes no later proposal. */
  propose(): Proposal;
  /** Called when a sample has ended, or was added with its result known. */
  update(sample: Sample): void;
  /** The ids of the samples whose loss was too good to be true, and was worse when they were run again. */
  unrepeatable?(): readonly number[];
  /** Provided by a strategy that models residuals. Null without a feasible sample. It never changes a proposal. */
  fitStatus?(): FitStatus | null;
  /** The model of the loss that answers users' queries. Null while there are too few results. */
  surrogate(): Surrogate | null;
  tree(): TreeCell[];
  /** JSON-safe state beyond the samples themselves. */
  memory(): unknown;
}
