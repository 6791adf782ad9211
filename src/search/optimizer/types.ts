import type { ResidualOptions } from '../options/residuals.js';
import type { StrategyInput } from '../options/strategies.js';
import type { Goal, KnownResult, Parameter, ScoredTrial, TrialRecord } from '../types.js';

export type ParameterSet = Record<string, Parameter>;

type ValueOf<P> = P extends { choices: readonly (infer Choice)[] }
  ? Choice
  : P extends { value: infer Fixed }
    ? Fixed
    : number;

type UndefinedIfConditional<P> = P extends { when: object } ? undefined : never;

/** The values that a trial gets for these parameters. One with `when` may be absent. */
export type ParamsOf<S extends ParameterSet> = {
  -readonly [Name in keyof S]: ValueOf<S[Name]> | UndefinedIfConditional<S[Name]>;
};

type OptionalParameterNames<S> = {
  [Name in keyof S]: S[Name] extends { value: unknown } | { when: object } ? Name : never;
}[keyof S];

/** A setting as a caller writes it: fixed and conditional parameters may be left out. */
export type SettingOf<S extends ParameterSet> = Omit<ParamsOf<S>, OptionalParameterNames<S>> & Partial<ParamsOf<S>>;

export interface OptimizerOptions<S extends ParameterSet = ParameterSet> {
  parameters: S;
  goal: Goal | 'fit';
  /** How many trials to propose. Failed ones count; observed ones do not. */
  budget: number;
  seed?: number;
  strategy?: StrategyInput;
  /** Each constraint is linear in the parameters (`a + 2*b <= 3`), or limits one metric (`stress <= 250`). */
  constraints?: readonly string[];
  /** Whether results vary between runs, or one result's standard deviation. */
  noise?: 'auto' | boolean | number;
  /** How a fit weighs its residuals. By default they are one series, whose deviation is estimated. */
  residuals?: ResidualOptions;
  /** For a fit: go on after the optimum until the whole posterior is known. `converged` then waits for that. */
  posterior?: boolean;
  /** How many trials to run at each setting. Each is charged to the budget. */
  repeats?: number;
  /** Settings to run first, or results known beforehand. */
  start?: readonly NoInfer<SettingOf<S> | KnownResult<SettingOf<S>>>[];
}

export interface OptimizerEvents<P> {
  /** A trial has ended or was observed. */
  trial: TrialRecord<P>;
  /** There is a new best trial. */
  improved: ScoredTrial<P>;
  /** Classic only: the starting design has been evaluated and the surrogate fitted. */
  initialized: { iteration: number };
  /** Classic only: an iteration is about to begin. Iterations count from 1. */
  beforeIteration: { iteration: number };
  /** Classic only: the iteration's whole batch has ended. */
  afterIteration: { iteration: number };
  /** Classic only: the surrogate has taken in new values. */
  updated: { iteration: number };
  /** The last trial has ended. */
  finished: { reason: 'budget' | 'exhausted'; best: ScoredTrial<P> | null };
}

/** What `toJSON` returns. Only `format` and `version` are meant to be read. */
export interface SavedOptimizer {
  format: 'gpso-optimizer';
  version: number;
  options: unknown;
  trials: unknown;
  memory: unknown;
  steering?: unknown;
}
