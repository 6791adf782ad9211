import type { Estimate, Interval } from '../inference/types.js';
import { failuresUntilGivingUp, reasonToGiveUp } from '../trials/failure-limit.js';
import { trialSeed } from '../trials/history.js';
import type { FitResult, Recommendation, Result, ScoredTrial, Trial, TrialRecord } from '../types.js';
import { Optimizer, failureReasonOf } from './optimizer.js';
import type { OptimizerOptions, ParameterSet, ParamsOf } from './types.js';

export interface ObjectiveContext {
  trialId: number;
  /** A seed for the simulation. It differs between trials, repeats included, and follows from the search's seed. */
  seed: number;
  signal: AbortSignal;
}

export type Objective<P> = (params: P, context: ObjectiveContext) => Result | PromiseLike<Result>;

export type FitObjective<P> = (params: P, context: ObjectiveContext) => FitResult | PromiseLike<FitResult>;

type AnyObjective<P> = (...args: Parameters<Objective<P>>) => ReturnType<Objective<P> | FitObjective<P>>;

export interface OptimizeOptions<S extends ParameterSet = ParameterSet> extends OptimizerOptions<S> {
  /** How many calls of the objective may be under way at once. */
  concurrency?: number;
  /** With `converged`, no trial is started once the search has converged. That is the default for a fit. */
  stop?: { converged?: boolean };
  /** Aborting starts no further trial and rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called as each trial ends. */
  onTrial?: (trial: TrialRecord<ParamsOf<S>>) => void;
}

export interface OptimizeResult<S extends ParameterSet = ParameterSet> {
  /** The best feasible trial; null if no trial kept the outcome constraints. */
  best: ScoredTrial<ParamsOf<S>> | null;
  recommendation: Recommendation<ParamsOf<S>> | null;
  front: TrialRecord<ParamsOf<S>>[];
  trials: TrialRecord<ParamsOf<S>>[];
  /** The parameters' estimates, present only for a fit. Null if there were too few trials to compute them. */
  estimates?: Record<string, Estimate> | null;
  /** An interval for each further number that the objective returns. It is present and null as `estimates` is. */
  predictions?: Record<string, Interval> | null;
  /** The optimizer that ran the search. Use it to query the model, to save, or to continue with a larger budget. */
  optimizer: Optimizer<S>;
}

type Evaluation = { id: number; result: Result | FitResult } | { id: number; error: unknown };

async function evaluate<P>(
  objective: AnyObjective<P>,
  trial: Trial<P>,
  seed: number,
  signal: AbortSignal,
): Promise<Evaluation> {
  const { id, params } = trial;
  try {
    return { id, result: await objective(params, { trialId: id, seed: trialSeed(seed, id), signal }) };
  } catch (error) {
    return { id, error };
  }
}

function nextEvaluation(running: Iterable<Promise<Evaluation>>, signal: AbortSignal): Promise<Evaluation | null> {
  return new Promise((resolve) => {
    const settle = (evaluation: Evaluation | null) => {
      signal.removeEventListener('abort', onAbort);
      resolve(evaluation);
    };
    const onAbort = () => settle(null);
    signal.addEventListener('abort', onAbort);
    if (signal.aborted) onAbort();
    void Promise.race(running).then(settle);
  });
}

/** Runs a whole search in this process. A throw or an unusable result fails that trial only. */
export async function optimize<const S extends ParameterSet>(
  objective: AnyObjective<ParamsOf<NoInfer<S>>>,
  options: OptimizeOptions<S>,
): Promise<OptimizeResult<S>> {
  if (typeof objective !== 'function') throw new TypeError('objective: must be a function');
  const { concurrency = 1, signal = new AbortController().signal, onTrial, stop, ...searchOptions } = { ...options };
  if (!Number.isInteger(concurrency) || concurrency < 1) {
    throw new RangeError(`concurrency: must be a whole number from 1, not ${concurrency}`);
  }
  const optimizer = new Optimizer<S>(searchOptions);
  const { seed = 1, goal } = searchOptions;
  const converged = () => (stop?.converged ?? goal === 'fit') && optimizer.converged;
  const counts = { completed: 0, failed: 0, lastReason: '' };
  const count = (trial: TrialRecord<ParamsOf<S>>) => {
    counts[trial.status === 'completed' ? 'completed' : 'failed']++;
    counts.lastReason = trial.reason ?? counts.lastReason;
    onTrial?.(trial);
  };
  optimizer.on('trial', count);

  const running = new Map<number, Promise<Evaluation>>();
  // Trials under way are still awaited, so that quick failures beside slow successes do not end the search.
  const tooManyFailures = () => failuresUntilGivingUp(searchOptions, counts) <= 0;
  while (!signal.aborted) {
    const trial = running.size < concurrency && !tooManyFailures() && !converged() ? optimizer.ask() : null;
    if (trial) {
      running.set(trial.id, evaluate(objective, trial, seed, signal));
      continue;
    }
    const evaluation = running.size > 0 ? await nextEvaluation(running.values(), signal) : null;
    if (!evaluation) break;
    running.delete(evaluation.id);
    if ('error' in evaluation) optimizer.fail(evaluation.id, failureReasonOf(evaluation.error));
    else optimizer.tell(evaluation.id, evaluation.result);
  }
  signal.throwIfAborted();
  optimizer.off('trial', count);
  const failure = reasonToGiveUp(searchOptions, counts, !optimizer.best);
  if (failure !== null) throw new Error(`${failure}; the last reason was: ${counts.lastReason}`);
  const { best, recommendation, front, trials } = optimizer;
  const fitted = goal === 'fit' && { estimates: optimizer.estimates, predictions: optimizer.predictions };
  return { best, recommendation, front, trials, ...fitted, optimizer };
}
