// The posterior of a fit for one combination of choices, and how well the emulator knows it.
import { Random } from '../../linalg/random.js';
import { squaredDistance } from '../../linalg/vectors.js';
import { coordinatesOf } from '../surrogates/emulator/residual-emulator.js';
import { devianceRange } from '../surrogates/emulator/run-selection.js';
import { toRows, unpackPoints } from '../surrogates/training-set.js';
import { isFeasibleSample } from '../view.js';
import { type Accuracy, assessAccuracy } from './accuracy.js';
import { BEST_ESTIMATE, type Outlook, type PosteriorDensity } from './density.js';
import { type LaplaceComponent, laplaceComponents } from './modes.js';
import { type ReferenceDistribution, TruncatedMixture, uniformDistribution } from './sampling/mixture.js';
import { ParticlePopulation } from './sampling/smc.js';

/** Runs are placed by this wider density, so that they reach the tails and what no run has seen. */
const EXPLORING: Outlook = { caution: 1 / 3, temperature: 1.5 };
const EXPLORING_PARTICLES = 300;
/** Particles start from the Laplace approximations, widened by this over √d of their width. */
const START_WIDENING = 3;
const DRAWING_PARTICLES = 1000;
/** With more axes than this, each particle is so slow to move that a plain fit draws with half as many. */
export const MANY_AXES = 24;
/**
 * The draws are successive states of the particles, each nearly independent of the last. With `posterior: true` there
 * are up to `most` of them, for as long as each particle has had fewer than `evaluations`.
 */
const DRAWING_ROUNDS = { least: 4, most: 20, evaluations: 250 };
const MAX_DRAW_CORRELATION = 0.15;
/** The draws are not to be trusted if the particles end all those rounds this correlated with where they began. */
const MAX_MIXED_CORRELATION = 0.75;
/** The edge of a failing region takes this many failed runs to map, and to see that there is none this many in all. */
const RUNS_TO_MAP_FAILURES = { failed: { each: 4, more: 12 }, ended: { each: 8, more: 50 } };
/** A model counts as linear if that is wrong by less than this many deviations. */
const MAX_LINEAR_ERROR = 0.05;
/** An axis has no effect if moving it to either bound moves the residuals by less than this many deviations in all. */
const MAX_INERT_CHANGE = 0.1;
const INERTNESS_DRAW_SPACING = 20;

export function lazily<Value>(compute: () => Value): () => Value {
  let known: { value: Value } | undefined;
  return () => (known ??= { value: compute() }).value;
}

export class PosteriorBranch {
  /** The coordinates of the highest density. */
  readonly mode: Float64Array;
  private readonly start: ReferenceDistribution;

  /** Draws from the wider density, a row for each. Null if none has any density. */
  readonly exploringDraws = lazily(() => this.populate(EXPLORING, this.start, EXPLORING_PARTICLES, 1)?.points ?? null);

  /** The same from the whole cube, which is slower, but can come upon modes that no run has found. */
  readonly distantDraws = lazily(() => {
    const cube = uniformDistribution(this.density.d);
    return this.populate(EXPLORING, cube, EXPLORING_PARTICLES / 2, 2, 0.3)?.points ?? null;
  });

  readonly sampled = lazily(() => {
    const count = DRAWING_PARTICLES / (this.density.d > MANY_AXES && !this.isThorough ? 2 : 1);
    const population = this.populate(BEST_ESTIMATE, this.start, count, 3);
    if (!population) return null;
    const start = population.points.slice();
    const { least, most, evaluations } = DRAWING_ROUNDS;
    const states: Float64Array[] = [];
    const mayGoOn = () =>
      this.isThorough && states.length < most && population.evaluations < evaluations * population.count;
    while (states.length < least || mayGoOn()) {
      population.mix(this.sweeps, MAX_DRAW_CORRELATION);
      states.push(population.points.slice());
    }
    const isMixed = population.correlationWith(start) < MAX_MIXED_CORRELATION;
    return { isMixed, draws: this.density.settled(toRows(states)), logEvidence: population.logEvidence };
  });

  readonly accuracy = lazily(() => this.accuracyAt(this.exploringDraws()));

  /** The error in the log density that is to be expected at the draws from the whole cube. */
  readonly distantError = lazily(() => this.accuracyAt(this.distantDraws()).densityError);

  /** The run that the emulator rates highest, and by how much the log density at the mode is higher still. */
  readonly bestRun = lazily(() => {
    const { nearRuns, axes } = this.density.emulator;
    const runs = nearRuns.filter(isFeasibleSample);
    const points = toRows([this.mode, ...runs.map(({ point }) => coordinatesOf(axes, point))]);
    const [top, ...heights] = this.density.logDensities(points, BEST_ESTIMATE);
    const height = Math.max(...heights);
    return { run: runs[heights.indexOf(height)], shortfall: top - height };
  });

  /** The failed runs whose settings the data would allow. */
  readonly plausibleFailures = lazily(() => {
    const { density, mode } = this;
    const { axes, gp } = density.emulator;
    const points = toRows([mode, ...density.failures.failed.map((point) => coordinatesOf(axes, point))]);
    const [least, ...deviances] = density.deviances(gp.predict(points), 0);
    return density.failures.failed.filter((_, i) => deviances[i] - least < devianceRange(density.d));
  });

  private constructor(
    readonly density: PosteriorDensity,

    private readonly components: readonly LaplaceComponent[],
    private readonly seed: number,
    private readonly isThorough: boolean,
  ) {
    this.mode = components[0].mean;
    // Particles that start wider than the posterior settle into its long tails, which they would be slow to crawl into.
    const widening = 1 + START_WIDENING / Math.sqrt(density.d);
    this.start = new TruncatedMixture(
      components.map(({ mean, lower }) => ({ mean, lower: lower.map((entry) => entry * widening) })),
    );
  }

  static of(density: PosteriorDensity, seed: number, isThorough: boolean): PosteriorBranch | null {
    const components = laplaceComponents(density);
    if (components.length === 0) return null;
    return new PosteriorBranch(density, components, seed, isThorough);
  }

  /** The positions of the axes along which the residuals do not change, from bound to bound, at any of a few draws. */
  inertAxes(): number[] {
    const { d, scoreCount, emulator } = this.density;
    const draws = unpackPoints(this.exploringDraws() ?? this.mode, d).filter(
      (_, i) => i % INERTNESS_DRAW_SPACING === 0,
    );
    const scoresAt = (points: Float64Array[]) =>
      emulator.gp.predict(toRows(points)).means.filter((_, at) => at % emulator.gp.outputCount < scoreCount);
    const scores = scoresAt(draws);
    const changeAt = (k: number, bound: number) =>
      squaredDistance(scores, scoresAt(draws.map((draw) => draw.with(k, bound)))) / draws.length;
    return [...this.mode.keys()].filter((k) => Math.max(changeAt(k, 0), changeAt(k, 1)) < MAX_INERT_CHANGE ** 2);
  }

  /** Whether runs fail within the posterior, and are still too few to tell where, or whether it is at random. */
  get hasUnmappedFailures(): boolean {
    const { d, failures } = this.density;
    const count = this.plausibleFailures().length;
    const { each, more } = failures.logSuccess ? RUNS_TO_MAP_FAILURES.failed : RUNS_TO_MAP_FAILURES.ended;
    return count > 0 && (failures.logSuccess ? count : failures.ended) < each * d + more;
  }

  /** Whether the model bends by more than a deviation across the posterior, or that has several modes. */
  get isCurved(): boolean {
    return this.components.length > 1 || this.components[0].linearisationError > 1;
  }

  /** Whether the model is linear across the posterior, and no constraint or failure can cut that off. */
  get isLinear(): boolean {
    const { domain, failures, emulator } = this.density;
    const isUncut = !domain.hasConstraints && emulator.centre.violations.length === 0 && !failures.logSuccess;
    return isUncut && this.components.length === 1 && this.components[0].linearisationError < MAX_LINEAR_ERROR;
  }

  private get sweeps(): number {
    return 10 + Math.min(20, this.density.d);
  }

  private accuracyAt(draws: Float64Array | null): Accuracy {
    if (draws) return assessAccuracy(this.density, this.density.settled(draws), this.components[0].whitening);
    return {
      tested: 0,
      testError: 0,
      blunders: 0,
      densityError: Infinity,
      intervalErrors: Array<number>(this.density.d).fill(Infinity),
    };
  }

  private populate(outlook: Outlook, reference: ReferenceDistribution, count: number, stream: number, effort = 1) {
    const target = (points: Float64Array) => this.density.logDensities(points, outlook);
    const population = new ParticlePopulation(
      target,
      reference,
      new TruncatedMixture(this.components),
      count,
      new Random(this.seed + stream),
    );
    return population.temper(effort * this.sweeps) ? population : null;
  }
}
