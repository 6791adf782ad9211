import { logNormalCdf } from '../regression/normal.js';
import { MAX_REGRESSED, type Regression, Regressor } from '../regression/regression.js';
import { representatives, toPoints } from '../regression/training-set.js';
import type { Sample, SearchView } from '../strategy.js';
import { FailureModel } from './failure-model.js';

export function isFeasibleSample({ status, violations }: Sample): boolean {
  return status === 'completed' && violations.every((excess) => excess <= 0);
}

/**
 * How likely a point is to succeed and keep the outcome constraints. It holds no state beyond a cache: the answer
 * depends only on the samples that have ended.
 */
export class Feasibility {
  private readonly regressors: Regressor[];
  private models?: { ended: number; failures?: FailureModel; limits: Regression[] };
  /** Samples before this position have all completed. */
  private completedUpTo = 0;
  private anyFailed = false;

  constructor(private readonly view: SearchView) {
    this.regressors = Array.from(
      { length: view.outcomeConstraints },
      (_, index) => new Regressor(view, ({ violations }) => violations[index]),
    );
  }

  /** False while every point is as good as any other. */
  get active(): boolean {
    const { samples } = this.view;
    while (samples.at(this.completedUpTo)?.status === 'completed') this.completedUpTo++;
    this.anyFailed ||= samples.slice(this.completedUpTo).some(({ status }) => status === 'failed');
    return this.anyFailed || this.regressors.length > 0;
  }

  /** One log probability, finite and at most 0, for each point of `rows`. A cautious one understates risky points. */
  logProbability(rows: Float64Array, { cautious } = { cautious: true }): Float64Array {
    const points = toPoints(rows, this.view.domain.axes.length);
    const { failures, limits } = this.currentModels();
    const total = Float64Array.from(points, (point) => failures?.logProbability(point, cautious) ?? 0);
    for (const limit of limits) {
      const { mean, deviation } = limit.predict(points);
      for (let row = 0; row < total.length; row++) total[row] += logNormalCdf(-mean[row] / deviation[row]);
    }
    return total;
  }

  private currentModels() {
    const { samples } = this.view;
    let ended = 0;
    for (const { status } of samples) if (status !== 'pending') ended++;
    if (this.models?.ended !== ended) {
      const completed = samples.filter(({ status }) => status === 'completed');
      const failures = completed.length < ended ? new FailureModel(this.view) : undefined;
      this.models = { ended, failures, limits: this.regressLimits(completed) };
    }
    return this.models;
  }

  private regressLimits(completed: readonly Sample[]): Regression[] {
    if (completed.length === 0 || this.regressors.length === 0) return [];
    // The boundary matters most around the best feasible samples.
    const rank = (sample: Sample) => (isFeasibleSample(sample) ? sample.losses[0] : Number.MAX_VALUE);
    const modelled = representatives(completed, MAX_REGRESSED, rank);
    return this.regressors.map((regressor) => regressor.regress(completed, modelled));
  }
}
