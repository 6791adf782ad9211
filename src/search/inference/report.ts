// A fit's answer: its report, its draws and the band of its series, all from one posterior.
import { mixSeeds, Random } from '../../linalg/random.js';
import { joined } from '../../linalg/vectors.js';
import type { SearchOptions } from '../options/fields.js';
import { type FitLoss, partOf, varianceOf } from '../residuals/loss.js';
import type { Space } from '../space/space.js';
import type { FitStatus, PosteriorKnowledge } from '../strategy.js';
import { matchesExactly, type ResidualModel, ResidualModelCache } from '../surrogates/residual/residual-model.js';
import { hasResiduals } from '../surrogates/residual/residual-space.js';
import type { TrialRecord } from '../types.js';
import type { Point, Sample } from '../view.js';
import { bandOf } from './band.js';
import { lazily } from './branch.js';
import { posteriorCheck } from './check.js';
import { degreesOfFreedom, emulatedLinearisation, EstimateCovariance, localLinearisation } from './covariance.js';
import { type DrawGroup, emulatedDraws, linearisedDraws, shuffled } from './draws.js';
import { choiceEstimates, estimateOf, linearisedMarginal, sharperMarginal } from './estimates.js';
import { centralInterval, marginalsOf } from './marginals.js';
import { bestOfEachChoice, type Posterior, PosteriorCache } from './posterior.js';
import type { Draw, FitBand, FitReport } from './types.js';
import { fitWarnings } from './warnings.js';

/** The draws times the further numbers are at most this many, which bounds the time and memory that they take. */
const MAX_PREDICTED_VALUES = 2e6;
/** Without an emulator, an axis has no effect if its standard error, were all else known, is this many ranges. */
const INERT_DEVIATION = 5;

/** The search that a fit belongs to. */
interface FitSetting {
  options: SearchOptions;
  space: Space;
  loss: FitLoss;
  trials: readonly TrialRecord[];
}

export class FitAnswer {
  /** Each further number of the best run that can be predicted, at every draw. */
  private readonly metrics = lazily(() => {
    const { trials } = this.setting;
    if (this.covariance.isUnknown) return [];
    const names = Object.keys(this.trial.metrics);
    const readers = names.map((name) => ({ id }: Sample) => {
      const { metrics } = trials[id - 1];
      return Object.hasOwn(metrics, name) ? metrics[name] : undefined;
    });
    const byGroup = this.groups.map((group) => group.metrics(readers));
    return names.flatMap((name, j) => {
      const parts = byGroup.flatMap((own) => [own[j] ?? []].flat());
      return parts.length === byGroup.length ? [{ name, values: joined(parts) }] : [];
    });
  });

  private constructor(
    private readonly setting: FitSetting,
    private readonly status: FitStatus,
    private readonly covariance: EstimateCovariance,
    private readonly groups: readonly DrawGroup[],
    private readonly inert: readonly number[],
    private readonly posterior: Posterior | null,
    private readonly isExact: boolean,
  ) {}

  /** Null while the runs do not give a slope along every axis. */
  static of(
    setting: FitSetting,
    status: FitStatus,
    model: ResidualModel,
    posteriors: PosteriorCache,
  ): FitAnswer | null {
    const { space, loss } = setting;
    const local = localLinearisation(space, model);
    const { axes } = model.frame;
    const isEstimated = loss.estimatesDeviation(model.centre.residuals);
    const isProper = !isEstimated || degreesOfFreedom(space, { centre: model.centre, axes }) > 0;
    // While the descent goes on, intervals mean little, and are linearised to save time.
    const isEarly = status.knowledge === 'untested' && !status.converged && status.view.remainingSamples > 0;
    const isExact = isEstimated && matchesExactly(model);
    const candidate = isProper && !isExact && (!isEarly || !local) ? posteriors.around(status) : null;
    const random = new Random(mixSeeds(status.view.seed, status.sample.id));
    const metricCount = Object.keys(setting.trials[status.sample.id - 1].metrics).length;
    const maxDraws = Math.floor(MAX_PREDICTED_VALUES / metricCount);
    const sampled = candidate ? emulatedDraws(candidate, maxDraws, random) : [];
    const posterior = sampled.length > 0 ? candidate : null;
    // The descent's own samples may all share one value of a whole number, and then give no slope along it.
    const slopes =
      posterior && (posterior.isRough || (status.hasStalled && posterior.hasKinks) || !local)
        ? emulatedLinearisation(posterior.lead, loss)
        : local;
    const rough = slopes && EstimateCovariance.of(space, loss, slopes, { pinned: [], inert: [] });
    if (!slopes || !rough) return null;

    const points = sampled.flatMap((group) => group.points);
    const isPinned = (axis: number, k: number) => {
      const kind = space.axes[axis];
      if (kind.kind === 'real') return false;
      if (!posterior) return isProper && rough.quantile * rough.deviation(k) < 1 / kind.levels / 2;
      const { low, high } = centralInterval(Float64Array.from(points, (point) => point[axis]));
      return low === high;
    };
    const pinned = axes.flatMap((axis, k) => (isPinned(axis, k) ? [k] : []));
    const inert =
      posterior?.lead.inertAxes() ?? [...axes.keys()].filter((k) => rough.conditionalDeviation(k) > INERT_DEVIATION);
    const covariance = EstimateCovariance.of(space, loss, slopes, { pinned, inert }) ?? rough;
    const groups = posterior ? sampled : linearisedDraws(space, model, covariance, random);
    return new FitAnswer(setting, status, covariance, groups, inert, posterior, isExact);
  }

  report(): FitReport {
    const { covariance, status, posterior, inert, trial, isExact, isTextbook } = this;
    const { space, loss, options } = this.setting;
    const { centre, axes } = covariance.slopes;
    const names = axes.map((axis) => space.names[axis]);
    const sampled = posterior ? marginalsOf(space, axes, this.points) : [];
    const marginals = axes.map((_, k) => {
      const [own, linearised] = [sampled.at(k), linearisedMarginal(space, covariance, k)];
      return own && !isTextbook ? sharperMarginal(own, linearised, this.points.length) : linearised;
    });
    const estimates = axes.map((axis, k) => {
      const facts = { axis, marginal: marginals[k], deviation: covariance.deviation(k), isInert: inert.includes(k) };
      return [
        names[k],
        estimateOf(space, centre, trial.params, { ...facts, parameter: options.parameters[names[k]] }),
      ] as const;
    });
    const freedom = degreesOfFreedom(space, covariance.slopes);
    // Fitted residuals understate the variance by the factor (n - p) / n, which is divided out below.
    const shrinkage = Math.max(1, freedom) / centre.residuals.length;
    const series = loss.seriesOf(centre.residuals).map((own) => ({
      name: own.name,
      count: own.count,
      deviation: Math.sqrt(varianceOf(partOf(centre.residuals, own), own.robust) / shrinkage),
      standardized: own.standardized,
    }));
    const inflation = Math.max(1, ...series.map(({ standardized, deviation }) => (standardized ? deviation ** 2 : 1)));
    const choices = choiceEstimates(
      { domain: space, samples: status.view.samples },
      bestOfEachChoice(status.view, loss, centre),
      this.points,
      inflation,
    );
    const predictions = this.metrics().map(
      ({ name, values }) => [name, { value: trial.metrics[name], ...centralInterval(values.slice()) }] as const,
    );
    const simulator = status.noisy ? 'noisy' : posterior?.isRough ? 'rough' : 'smooth';
    const { knowledge } = this;
    const found = { covariance, posterior, knowledge, marginals, inert, choices, series, freedom, inflation, isExact };
    return {
      trial: centre.id,
      converged: status.converged,
      estimates: Object.fromEntries(estimates),
      choices,
      predictions: Object.fromEntries(predictions),
      simulator,
      posterior: posteriorCheck(posterior, knowledge, options.posterior ?? false),
      quantile: covariance.quantile,
      correlations: { names, matrix: names.map((_, i) => names.map((_, j) => covariance.correlation(i, j))) },
      degreesOfFreedom: freedom,
      series,
      warnings: fitWarnings({ ...status, ...this.setting, ...found }),
    };
  }

  /** The first `count` of a fixed random order. Beyond the number of distinct draws, they repeat in another order. */
  draws(count: number, withPredictions: boolean): Draw[] | null {
    if (this.covariance.isUnknown) return null;
    const { points } = this;
    const random = new Random(this.status.view.seed);
    const order: number[] = [];
    while (order.length < count) for (const at of shuffled([...points.keys()], random)) order.push(at);
    const metrics = withPredictions ? this.metrics() : [];
    return order.slice(0, count).map((at) => ({
      params: this.setting.space.toParams(points[at]),
      predictions: Object.fromEntries(metrics.map(({ name, values }) => [name, values[at]])),
    }));
  }

  band(): FitBand | null {
    if (this.covariance.isUnknown) return null;
    const measured = this.setting.loss.withoutPriors(this.covariance.slopes.measured);
    return bandOf(this.groups, this.covariance, measured, this.isTextbook);
  }

  /** Whether this is linear least squares far from any bound, whose intervals have an exact formula. */
  private get isTextbook(): boolean {
    const { posterior, covariance, setting } = this;
    const { centre, axes } = covariance.slopes;
    const isClear = (axis: number, k: number) =>
      setting.space.axes[axis].kind === 'real' &&
      Math.min(centre.point[axis], 1 - centre.point[axis]) > 2 * covariance.quantile * covariance.deviation(k);
    const isLinear = posterior?.branches.length === 1 && posterior.lead.isLinear;
    return isLinear && setting.loss.isSumOfSquares(centre.residuals) && axes.every(isClear);
  }

  private get points(): Point[] {
    return this.groups.flatMap((group) => group.points);
  }

  private get trial(): TrialRecord {
    return this.setting.trials[this.covariance.slopes.centre.id - 1];
  }

  /** The strategy's verdict, so that the report agrees with `converged`. Other strategies leave it to the emulator. */
  private get knowledge(): PosteriorKnowledge {
    const { status, posterior } = this;
    const knowledge = status.knowledge ?? (posterior?.missesMode ? 'poor' : posterior?.knowledge(false)) ?? 'untested';
    if (knowledge === 'whole' && this.posterior?.isComplete === false) return 'intervals';
    return knowledge !== 'untested' && this.posterior?.isWellSampled === false ? 'poor' : knowledge;
  }
}

/** Works out a fit's answer, and keeps it for as long as no further sample ends. */
export class FitReporter {
  private readonly posteriors: PosteriorCache;
  private models?: { revision: number; cache: ResidualModelCache };
  private latest?: { key: string; answer: FitAnswer | null };

  constructor(private readonly setting: FitSetting) {
    const { strategy } = setting.options;
    this.posteriors = new PosteriorCache(setting.loss, strategy.name === 'adaptive' ? strategy.covariance : undefined);
  }

  answer(status: FitStatus): FitAnswer | null {
    const { view, revision, sample, noisy, converged, knowledge } = status;
    const key = [PosteriorCache.keyOf(status), converged, knowledge, view.remainingSamples > 0].join();
    if (this.latest?.key === key) return this.latest.answer;
    if (this.models?.revision !== revision)
      this.models = { revision, cache: new ResidualModelCache(view, this.setting.loss) };
    const model = hasResiduals(sample) ? this.models.cache.modelAround(sample, noisy) : null;
    this.latest = { key, answer: model && FitAnswer.of(this.setting, status, model, this.posteriors) };
    return this.latest.answer;
  }
}
