import { mixSeeds } from '../../linalg/random.js';
import type { SearchOptions } from '../options/fields.js';
import { FitLoss } from '../residuals/loss.js';
import { constraintsOn } from '../space/constraints.js';
import { Space } from '../space/space.js';
import type { Params, TrialRecord } from '../types.js';
import type { Point, Sample, SearchView, IterationStage } from '../view.js';
import { countsAgainstBudget, isExcluded, lossesOf, violationsOf } from './ranking.js';
import { isKnownResult, objectiveNames } from './results.js';

/** A trial's seed. It fits a signed 32-bit integer, as most simulators need. Stored campaigns rely on this formula. */
export const trialSeed = (campaignSeed: number, trial: number): number => mixSeeds(campaignSeed, trial) >>> 1;

/** The trials that repeat one setting, and the one sample that they are averaged into. */
interface RepeatedSetting {
  /** The setting's sample. It is absent while all of its trials are discarded or outside the space. */
  sample?: { -readonly [Key in keyof Sample]: Sample[Key] };
  trials: TrialRecord[];
  /** How many of the setting's repeats have yet to end, whether handed out or not. */
  unfinishedRepeats: number;
}

export const sameParams = (a: Params, b: Params): boolean =>
  Object.keys(a).length === Object.keys(b).length && Object.keys(a).every((name) => a[name] === b[name]);

function columnMeans(rows: number[][]): number[] {
  return rows[0].map((_, column) => rows.reduce((sum, row) => sum + row[column] / rows.length, 0));
}

const meanVector = (vectors: Float64Array[]): Float64Array =>
  vectors.length === 1
    ? vectors[0]
    : vectors[0].map((_, at) => vectors.reduce((sum, vector) => sum + vector[at] / vectors.length, 0));

/** The trials of a search, and the samples that a strategy sees of them. */
export class History implements SearchView {
  readonly trials: TrialRecord[] = [];
  readonly samples: Sample[] = [];
  readonly start: readonly Point[];
  readonly seed: number;
  readonly objectives: number;
  readonly outcomeConstraintCount: number;
  readonly noise: SearchView['noise'];
  readonly fitLoss?: FitLoss;
  /** The residuals of each trial that has them, followed by those of the priors, by the trial's id. */
  private readonly residualsByTrial = new Map<number, Float64Array>();
  /** How many residuals every trial must have. The first trial that has any sets it. */
  residualCount?: number;
  budget: number;
  proposedCount = 0;
  pendingCount = 0;
  onStage?: (stage: IterationStage, iteration: number) => void;
  private readonly sampleByPointKey = new Map<string, Sample>();
  private readonly settingByTrialId = new Map<number, RepeatedSetting>();
  private readonly startParamsByKey = new Map<string, Params>();
  private latestProposedSetting?: RepeatedSetting;

  constructor(
    private readonly options: SearchOptions,
    readonly domain: Space,
  ) {
    const { noise, repeats } = options;
    this.budget = options.budget;
    this.seed = options.seed;
    if (options.goal === 'fit') this.fitLoss = new FitLoss(options);
    this.objectives = objectiveNames(options).length;
    this.outcomeConstraintCount = constraintsOn('outcome', options).length;
    if (typeof noise === 'number') this.noise = noise > 0 && noise / Math.sqrt(repeats);
    else this.noise = noise === 'auto' && repeats > 1 ? true : noise;
    this.start = options.start.flatMap((entry) => {
      const params = domain.check(isKnownResult(entry) ? entry.params : entry);
      if (domain.brokenConstraint(params) !== undefined) return [];
      const point = domain.toPoint(params);
      this.startParamsByKey.set(domain.keyOf(point), params);
      return [point];
    });
  }

  get remainingSamples(): number {
    return Math.max(0, Math.ceil((this.budget - this.proposedCount) / this.options.repeats));
  }

  get wantsPosterior(): boolean {
    return this.options.posterior ?? false;
  }

  /** The params of the latest setting, while it still has repeats to hand out. */
  get paramsToRepeat(): Params | undefined {
    const trials = this.latestProposedSetting?.trials;
    return trials && trials.length < this.options.repeats && !trials[0].outside ? trials[0].params : undefined;
  }

  sampleAt(point: Point): Sample | undefined {
    return this.sampleByPointKey.get(this.domain.keyOf(point));
  }

  announce(stage: IterationStage, iteration: number): void {
    this.onStage?.(stage, iteration);
  }

  /** A start point's params exactly as the user wrote them, since mapping to the cube and back would round them. */
  startParamsAt(point: Point): Params | undefined {
    return this.startParamsByKey.size > 0 ? this.startParamsByKey.get(this.domain.keyOf(point)) : undefined;
  }

  /** Appends a trial in any status. Returns its sample if that has now ended. */
  add(trial: TrialRecord, residuals?: Float64Array): Sample | undefined {
    const setting = this.settingFor(trial);
    setting.trials.push(trial);
    this.trials.push(trial);
    if (countsAgainstBudget(trial)) this.proposedCount++;
    if (!isExcluded(trial)) {
      setting.sample ??= this.newSample(trial);
      this.settingByTrialId.set(trial.id, setting);
    }
    if (!trial.discarded) this.pendingCount++;
    if (isExcluded(trial)) this.finishRepeats(setting, 1);
    return trial.status === 'pending' ? undefined : this.recordOutcome(trial, residuals);
  }

  /** Takes note that a trial now has its outcome. Returns its sample if that has ended too. */
  recordOutcome(trial: TrialRecord, residuals?: Float64Array): Sample | undefined {
    if (!trial.discarded) this.pendingCount--;
    if (this.fitLoss && residuals) {
      // An excluded trial's residuals are kept in case it is restored, but they do not set the expected count.
      const usable = isExcluded(trial) || residuals.length === (this.residualCount ??= residuals.length);
      if (usable) this.residualsByTrial.set(trial.id, this.fitLoss.withPriors(residuals, trial.params));
    }
    const setting = this.settingByTrialId.get(trial.id);
    return setting && this.finishRepeats(setting, 1);
  }

  residualsOf(id: number): Float64Array | undefined {
    const full = this.residualsByTrial.get(id);
    return full && this.fitLoss?.withoutPriors(full);
  }

  private settingFor({ origin, params }: TrialRecord): RepeatedSetting {
    if (origin === 'observed') return { trials: [], unfinishedRepeats: 1 };
    const latest = this.latestProposedSetting;
    const owed = latest ? this.options.repeats - latest.trials.length : 0;
    if (latest && owed > 0) {
      if (sameParams(latest.trials[0].params, params)) return latest;
      // An update put the latest setting outside the space before all its repeats were handed out.
      this.finishRepeats(latest, owed);
    }
    return (this.latestProposedSetting = { trials: [], unfinishedRepeats: this.options.repeats });
  }

  /** Counts `count` repeats of a setting as ended. If they were its last, averages them and returns the sample. */
  private finishRepeats(setting: RepeatedSetting, count: number): Sample | undefined {
    const { sample } = setting;
    setting.unfinishedRepeats -= count;
    if (!sample || setting.unfinishedRepeats > 0) return undefined;
    const completed = setting.trials.filter((trial) => trial.status === 'completed' && !isExcluded(trial));
    sample.status = completed.length > 0 ? 'completed' : 'failed';
    if (completed.length > 0) {
      sample.losses = columnMeans(completed.map((repeat) => lossesOf(this.options, repeat)));
      sample.violations = columnMeans(completed.map((repeat) => violationsOf(this.options, repeat)));
    }
    const vectors = completed.flatMap(({ id }) => this.residualsByTrial.get(id) ?? []);
    if (this.fitLoss && vectors.length > 0) {
      sample.residuals = meanVector(vectors);
      if (vectors.length > 1) sample.losses = [this.fitLoss.value(sample.residuals)];
    }
    return sample;
  }

  private newSample({ id, params }: TrialRecord): Sample {
    const point = this.domain.toPoint(params);
    const sample: Sample = { id, point, status: 'pending', losses: [], violations: [] };
    this.samples.push(sample);
    // Both keys are stored, as mapping a point to params and back can, rarely, round it to a different key.
    for (const key of [Space.keyOfSnappedPoint(point), this.domain.keyOf(point)]) {
      if (!this.sampleByPointKey.has(key)) this.sampleByPointKey.set(key, sample);
    }
    return sample;
  }
}
