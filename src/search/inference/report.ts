// A fit's answer: its report, its draws and the band of its series, all from one posterior.
import { rowOf, transposed } from '../../linalg/products.js';
import { mixSeeds, Random } from '../../linalg/random.js';
import { clampToFinite } from '../../linalg/vectors.js';
import type { SearchOptions } from '../options/fields.js';
import { type FitLoss, partOf, varianceOf } from '../residuals/loss.js';
import type { Space } from '../space/space.js';
import type { FitStatus, PosteriorKnowledge } from '../strategy.js';
import { MIN_POSTERIOR_WIDTH } from '../surrogates/emulator/residual-emulator.js';
import { type ResidualModel, ResidualModelCache } from '../surrogates/residual/residual-model.js';
import { hasResiduals } from '../surrogates/residual/residual-space.js';
import { toRows } from '../surrogates/training-set.js';
import type { TrialRecord } from '../types.js';
import { lazily } from './branch.js';
import { posteriorCheck } from './check.js';
import { degreesOfFreedom, emulatedLinearisation, EstimateCovariance, localLinearisation } from './covariance.js';
import { type DrawGroup, emulatedDraws, linearisedDraws, shuffled } from './draws.js';
import { choiceEstimates, estimateOf, linearisedMarginal, sharperMarginal } from './estimates.js';
import { centralInterval, marginalsOf } from './marginals.js';
import { type Posterior, PosteriorCache } from './posterior.js';
import type { Draw, FitBand, FitReport } from './types.js';
import { fitWarnings } from './warnings.js';

/** Sampling is slow with more axes than this, so until such a fit reaches its optimum its intervals are linearised. */
const MAX_AXES_SAMPLED_EARLY = 12;
/** Without an emulator, an axis has no effect if its standard error, were all else known, is this many ranges. */
const INERT_DEVIATION = 5;
const BAND_DRAWS = 4000;
/** The band is worked out for this many residuals at a time, which bounds the memory used. */
const RESIDUALS_PER_BLOCK = 256;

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
    return Object.keys(this.trial.metrics).flatMap((name) => {
      const read = ({ id }: { id: number }) =>
        Object.hasOwn(trials[id - 1].metrics, name) ? trials[id - 1].metrics[name] : undefined;
      const parts = this.groups.map((group) => group.metric(read));
      if (parts.includes(null)) return [];
      return [
        {
          name,
          values: Float64Array.from(
            parts.flatMap((part) => [...(part ?? [])]),
            clampToFinite,
          ),
        },
      ];
    });
  });

  private constructor(
    private readonly setting: FitSetting,
    private readonly status: FitStatus,
    private readonly covariance: EstimateCovariance,
    private readonly groups: readonly DrawGroup[],
    private readonly inert: readonly number[],
    private readonly posterior: Posterior | null,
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
    const isEstimated = loss.seriesOf(model.centre.residuals).some(({ standardized }) => !standardized);
    const isProper = !isEstimated || degreesOfFreedom(space, { centre: model.centre, axes }) > 0;
    const isEarly =
      status.knowledge === 'untested' && !status.converged && (!local || axes.length > MAX_AXES_SAMPLED_EARLY);
    const candidate = isProper && !isEarly ? posteriors.around(status) : null;
    const random = new Random(mixSeeds(status.view.seed, status.sample.id));
    const sampled = candidate ? emulatedDraws(candidate, random) : [];
    const posterior = sampled.length > 0 ? candidate : null;
    // The descent's own samples may all share one value of a whole number, and then give no slope along it.
    const slopes = posterior && (posterior.isRough || !local) ? emulatedLinearisation(posterior.lead, loss) : local;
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
    return new FitAnswer(setting, status, covariance, groups, inert, posterior);
  }

  report(): FitReport {
    const { covariance, status, posterior, inert, trial } = this;
    const { space, loss, options } = this.setting;
    const { centre, axes } = covariance.slopes;
    const names = axes.map((axis) => space.names[axis]);
    const sampled = posterior
      ? marginalsOf(
          space,
          axes,
          this.groups.flatMap(({ points }) => points),
        )
      : [];
    const marginals = axes.map((_, k) => {
      const [own, linearised] = [sampled.at(k), linearisedMarginal(space, covariance, k)];
      return own ? sharperMarginal(own, linearised) : linearised;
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
    const choices = choiceEstimates(space, status.view, loss, centre, inflation);
    const predictions = this.metrics().map(
      ({ name, values }) => [name, { value: trial.metrics[name], ...centralInterval(values.slice()) }] as const,
    );
    const isExact = !posterior && axes.some((_, k) => covariance.conditionalDeviation(k) < 10 * MIN_POSTERIOR_WIDTH);
    const simulator = status.noisy ? 'noisy' : posterior?.isRough ? 'rough' : 'smooth';
    const knowledge = this.knowledge;
    const evidence = {
      ...status,
      ...this.setting,
      covariance,
      posterior,
      knowledge,
      marginals,
      inert,
      choices,
      series,
    };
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
      warnings: fitWarnings({ ...evidence, freedom, inflation, isExact }),
    };
  }

  /** The first `count` of a fixed random order. Beyond the number of distinct draws, they repeat in another order. */
  draws(count: number): Draw[] {
    const points = this.groups.flatMap((group) => group.points);
    const random = new Random(this.status.view.seed);
    const order: number[] = [];
    while (order.length < count) for (const at of shuffled([...points.keys()], random)) order.push(at);
    return order.slice(0, count).map((at) => ({
      params: this.setting.space.toParams(points[at]),
      predictions: Object.fromEntries(this.metrics().map(({ name, values }) => [name, values[at]])),
    }));
  }

  band(): FitBand {
    const own = this.setting.loss.withoutPriors(this.covariance.slopes.measured);
    const total = this.groups.reduce((sum, { points }) => sum + points.length, 0);
    const readers = this.groups.map((group) => group.residuals(Math.ceil((BAND_DRAWS * group.points.length) / total)));
    const band = { low: new Float64Array(own.length), high: new Float64Array(own.length) };
    for (let first = 0; first < own.length; first += RESIDUALS_PER_BLOCK) {
      const end = Math.min(own.length, first + RESIDUALS_PER_BLOCK);
      const parts = readers.map((read) => read(first, end));
      const joined = parts.length > 1 ? Float64Array.from(parts.flatMap((part) => [...part])) : toRows(parts);
      const byResidual = transposed(joined, end - first);
      for (let i = first; i < end; i++) {
        const { low, high } = centralInterval(rowOf(byResidual, i - first, byResidual.length / (end - first)));
        [band.low[i], band.high[i]] = [low - own[i], high - own[i]];
      }
    }
    return band;
  }

  private get trial(): TrialRecord {
    return this.setting.trials[this.covariance.slopes.centre.id - 1];
  }

  /** The strategy's verdict, so that the report agrees with `converged`. Other strategies leave it to the emulator. */
  private get knowledge(): PosteriorKnowledge {
    const knowledge = this.status.knowledge ?? this.posterior?.knowledge(false) ?? 'untested';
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
    const key = [PosteriorCache.keyOf(status), converged, knowledge].join();
    if (this.latest?.key === key) return this.latest.answer;
    if (this.models?.revision !== revision)
      this.models = { revision, cache: new ResidualModelCache(view, this.setting.loss) };
    const model = hasResiduals(sample) ? this.models.cache.modelAround(sample, noisy) : null;
    this.latest = { key, answer: model && FitAnswer.of(this.setting, status, model, this.posteriors) };
    return this.latest.answer;
  }
}
