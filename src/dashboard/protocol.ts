// What the server, or a report, tells the page. It is private: the page always comes from the same release.
import type { PackedColumn } from '../campaign/packed-draws.js';
import type { TrialView } from '../campaign/trial-view.js';
import type { FitReport } from '../search/inference/types.js';
import type { Parameter, Params, Recommendation } from '../search/types.js';

/** Why a campaign cannot be shown. It is sent as a normal reply, not an HTTP error, because it may be temporary. */
export interface ApiProblem {
  problem: 'missing' | 'unreadable' | 'unreachable';
  message: string;
}

export interface ShownObjective {
  name: string;
  /** 1 to minimise, -1 to maximise. */
  sign: number;
}

export interface CampaignProgress {
  name: string;
  state: 'created' | 'running' | 'interrupted' | 'manual' | 'completed' | 'stopped' | 'failed';
  evaluations: number;
  failed: number;
  budget: number;
  /** The best value of the first objective, or null if there is none yet. */
  best: number | null;
  updatedAt: number;
}

export interface CampaignList {
  location: string;
  campaigns: (CampaignProgress | (ApiProblem & { name: string }))[];
}

export interface CampaignOverview extends CampaignProgress {
  /** Why the campaign ended. */
  reason?: string;
  createdAt: number;
  strategy: string;
  /** In a fit, whether the campaign has `observations` or the simulator returns the residuals itself. */
  fitting?: 'observations' | 'residuals';
  /** Whether the campaign has `posterior: true`. */
  seeksPosterior: boolean;
  objectives: ShownObjective[];
  parameters: [name: string, parameter: Parameter][];
  /** The parameters that vary. Axes are numbered by their place here. */
  axes: string[];
  constraints: string[];
  /** Whether a constraint between parameters is an equality. */
  hasEquality: boolean;
  /** The ids of the best trial or, with several objectives, of the Pareto front. */
  bestIds: number[];
  target?: number;
  /** How long the campaign has run, in milliseconds. */
  elapsed: number;
  /** The version of the campaign's definition. It changes with each `gpso update`. */
  revision: number;
  updates: { at: number; trials: number; changes: string[] }[];
  /** How many settings from `gpso add` are still waiting to become trials. */
  queued: number;
  warnings: string[];
  workers: { id: string; slots: number }[];
  /** The hosts, workers and slots that get no trials. */
  setAside: { name: string }[];
  /** The time of this view, by the server's clock. */
  now: number;
}

export interface ShownTrial extends TrialView {
  /** Set if the trial completed but breaks a constraint. */
  infeasible?: true;
}

export interface CampaignDelta {
  overview: CampaignOverview;
  /** The trials that changed since the page's cursor, or all of them if `whole` is true. */
  trials: ShownTrial[];
  whole: boolean;
  /** The state of a fit. It is left out if it has not changed since the page's cursor. */
  fit?: ShownFit;
  cursor: string;
}

export interface ShownFit {
  /** The parameter estimates and their warnings, or null while there are none. */
  report: FitReport | null;
  /** The trial whose residuals the series hold. Null, with no series, while there is none. */
  trial: number | null;
  series: ShownSeries[];
  /** Draws from the posterior. Null while there is no report, or if an earlier version stored it. */
  draws: PackedColumn[] | null;
}

/** One series of residuals. Its lists have an entry for each point drawn, in rising order of `x`. */
export interface ShownSeries {
  name: string;
  /** How many points the series had before it was thinned for drawing. */
  count: number;
  /** Whether the residuals were divided by known deviations. */
  standardized: boolean;
  along: { name: string; dates: boolean };
  x: number[];
  residuals: number[];
  /** The observations and the model's values. They are absent if the simulator returns the residuals itself. */
  data?: ObservedAndModelValues;
}

export interface ObservedAndModelValues {
  logarithmic: boolean;
  observed: number[];
  sigma?: number[];
  model: number[];
  band?: { low: number[]; high: number[] };
  /** The values of `x` that come straight after a gap in the observations. */
  gaps: number[];
}

/** A prediction with the range of two deviations around it. */
export interface PredictionInterval {
  mean: number;
  low: number;
  high: number;
}

export interface SobolIndices {
  /** The share of the variance that is due to this parameter alone. */
  first: number;
  /** The share of the variance that is due to this parameter, including all its interactions with others. */
  total: number;
}

export interface Validation {
  /** How many settings the surrogate was fitted to. `points` leaves out those with a huge penalty value. */
  modelled: number;
  points: (PredictionInterval & { trial: number; observed: number })[];
  /** The R² of the leave-one-out predictions, or null if the values do not vary. */
  explained: number | null;
  rankCorrelation: number | null;
  /** The share of values that lie in their predicted range. */
  coverage: number;
}

/** Predictions along one axis, at positions from 0 to 1. One is null where a constraint forbids the setting. */
export interface PredictionSlice {
  at: number[];
  intervals: (PredictionInterval | null)[];
}

export interface Analysis {
  /** A random id that changes whenever the surrogate is fitted again. */
  version: string;
  /** The version of the campaign's definition that the analysis was made for, which decides its axes. */
  revision: number;
  /** How many completed trials the surrogate could use, which leaves out discarded ones and the like. */
  completed: number;
  /** Whether the surrogate was made for display, the campaign's strategy having none for this objective. */
  displayOnly: boolean;
  /** The trial that slices and maps pass through. */
  anchor: { id: number; params: Params };
  /** The trial with the best predicted value. It is given only when the values are noisy. */
  recommended?: Recommendation;
  /** The Sobol indices of each axis, or null if the surrogate is flat. */
  importance: SobolIndices[] | null;
  slices: PredictionSlice[];
  validation: Validation | null;
}

/** Predictions on a grid over two axes, with other parameters as in the anchor trial. `x` varies fastest. */
export interface Plane {
  x: number[];
  y: number[];
  mean: (number | null)[];
  deviation: (number | null)[];
  /** The cells of the partition that the plane cuts. */
  cells: [left: number, bottom: number, right: number, top: number][];
  /** Whether the smallest cells were left out. */
  coarsened: boolean;
}

export interface ReportData {
  update: CampaignDelta;
  /** Each objective's analysis and maps. A map's key is its two axes as `x,y`, with x < y. */
  models: ({ analysis: Analysis; planes: Record<string, Plane | null> } | null)[];
  /** The end of each trial's output, by trial id. It is null where it was left out to keep the file small. */
  logs: Record<number, string | null>;
}

/** A report carries its data. A live page may be told to show one campaign only. */
export type PageBootData = { report: ReportData } | { only: string | null };
