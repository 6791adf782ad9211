import { AskTellSearch } from './ask-tell.js';
import { type FitAnswer, FitReporter } from './inference/report.js';
import type { Draw, FitBand, FitReport } from './inference/types.js';
import { Partition } from './samples/partition.js';
import type { FitStatus, Surrogate } from './strategy.js';
import { bestTrial, type CompletedTrial, paretoFront } from './trials/ranking.js';
import { lossSigns } from './trials/results.js';
import { hasStagnated } from './trials/stagnation.js';
import type { Prediction, Recommendation, ScoredTrial, TreeCell, TrialRecord } from './types.js';
import { isFeasibleSample, type Sample } from './view.js';

export type { SteeringState, TrialWithResiduals } from './ask-tell.js';

/** The recommendation is chosen among this many of the samples with the best observed losses. */
const MAX_RECOMMENDATION_CANDIDATES = 500;

/** The engine behind `Optimizer` and the coordinator. It adds queries to `AskTellSearch`; none changes what is proposed. */
export class Search extends AskTellSearch {
  private readonly fitReporter =
    this.history.fitLoss &&
    new FitReporter({ options: this.options, space: this.space, loss: this.history.fitLoss, trials: this.trials });

  /** The best feasible trial. */
  get best(): ScoredTrial | null {
    const { incumbent, unrepeatable } = this;
    const best =
      incumbent && unrepeatable.includes(incumbent.id) ? bestTrial(this.options, this.repeatableTrials()) : incumbent;
    return best && { id: best.id, params: { ...best.params }, value: best.value };
  }

  /** The ids of trials whose value stood out from their neighbours', and did not come again in a second run. */
  get unrepeatable(): readonly number[] {
    return this.strategy.unrepeatable?.() ?? [];
  }

  /** How many proposed trials have ended since the starting design. */
  get trialsAfterDesign(): number {
    const first = this.history.samples.at(this.strategy.designSize)?.id ?? Infinity;
    return this.trials.filter(({ id, origin, status }) => id >= first && origin === 'proposed' && status !== 'pending')
      .length;
  }

  /** Whether more trials are unlikely to improve the answer. */
  get converged(): boolean {
    return this.fitReporter && this.strategy.fitStatus ? (this.fitStatus()?.converged ?? false) : this.stagnated;
  }

  /** A fit's estimates and warnings. Null for other goals, and until the trials give a slope along every parameter. */
  fitReport(): FitReport | null {
    return this.fitAnswer()?.report() ?? null;
  }

  /** The 95% band of the fitted series. Null while there is no report. */
  fitBand(): FitBand | null {
    return this.fitAnswer()?.band() ?? null;
  }

  /** Draws from the posterior as known so far, in random order. The same trials give the same draws. */
  draws(count: number, { withPredictions } = { withPredictions: false }): Draw[] | null {
    return this.fitAnswer()?.draws(count, withPredictions) ?? null;
  }

  get front(): CompletedTrial<TrialRecord>[] {
    return paretoFront(this.options, this.repeatableTrials());
  }

  /** Whether two trials have all but the same setting. Under `noise: auto`, no fit is found noisy until then. */
  get hasReplicates(): boolean {
    const partition = new Partition(this.space.axes.length);
    partition.insertNewSamples(this.history.samples);
    return partition.replicatePairs.length > 0;
  }

  get noisy(): boolean {
    const { noise } = this.history;
    return noise === 'auto' ? (this.surrogate()?.noisy ?? false) : noise !== false;
  }

  /** The feasible trial with the best posterior mean; without noise, that is the best trial. */
  get recommendation(): Recommendation | null {
    const surrogate = this.surrogate();
    const { best, unrepeatable } = this;
    if (!surrogate || !best) return null;
    if (!this.noisy) return { id: best.id, params: best.params, mean: best.value, deviation: 0 };
    const candidates = this.history.samples
      .filter((sample) => this.isFeasible(sample) && !unrepeatable.includes(sample.id))
      .sort((a, b) => a.losses[0] - b.losses[0])
      .slice(0, MAX_RECOMMENDATION_CANDIDATES);
    if (candidates.length === 0) return null;
    const predictions = surrogate.predict(candidates.map(({ point }) => point));
    const winner = predictions.reduce((least, { mean }, index) => (mean < predictions[least].mean ? index : least), 0);
    const { id, params } = this.trials[candidates[winner].id - 1];
    return { id, params: { ...params }, ...this.inUserUnits(predictions[winner]) };
  }

  /** The surrogate's prediction of `value`; null while there is no surrogate. */
  predict(settings: readonly unknown[]): Prediction[] | null {
    const points = settings.map((params) => this.space.toPoint(this.space.check(params)));
    const predictions = this.surrogate()?.predict(points);
    return predictions?.map((prediction) => this.inUserUnits(prediction)) ?? null;
  }

  /** The slope of the predicted mean, per unit of each range parameter. */
  gradient(params: unknown): Record<string, number> | null {
    const checked = this.space.check(params);
    const [sign] = lossSigns(this.options);
    const gradient = this.surrogate()?.gradient(this.space.toPoint(checked));
    if (!gradient) return null;
    return this.space.toUserGradient(
      checked,
      gradient.map((slope) => sign * slope),
    );
  }

  /** The model of the loss over the unit cube. The loss is the value, negated where the goal is to maximise. */
  surrogate(): Surrogate | null {
    return this.strategy.surrogate();
  }

  tree(): TreeCell[] {
    return this.strategy.tree();
  }

  private get declaredNoisy(): boolean {
    return this.history.noise !== false && this.history.noise !== 'auto';
  }

  private get stagnated(): boolean {
    return hasStagnated(this.history, this.declaredNoisy, this.trialsAtUpdate);
  }

  private fitAnswer(): FitAnswer | null {
    const status = this.fitStatus();
    return (status && this.fitReporter?.answer(status)) ?? null;
  }

  /** A strategy that does not model the residuals has its estimates taken at the best trial. */
  private fitStatus(): FitStatus | null {
    if (!this.fitReporter) return null;
    if (this.strategy.fitStatus) {
      const status = this.strategy.fitStatus();
      // Once every setting has run, there is nothing left to test.
      return status && this.exhausted ? { ...status, converged: true, knowledge: 'whole' } : status;
    }
    const { best } = this;
    const sample = best && this.history.sampleAt(this.space.toPoint(best.params));
    if (!sample) return null;
    return { sample, noisy: this.declaredNoisy, converged: this.stagnated, view: this.history, revision: 0 };
  }

  private repeatableTrials(): readonly TrialRecord[] {
    const { unrepeatable } = this;
    return this.trials.filter(({ id }) => !unrepeatable.includes(id));
  }

  private isFeasible(sample: Sample): boolean {
    return isFeasibleSample(sample) && this.space.brokenConstraint(this.trials[sample.id - 1].params) === undefined;
  }

  private inUserUnits({ mean, deviation }: Prediction): Prediction {
    return { mean: lossSigns(this.options)[0] * mean, deviation };
  }
}
