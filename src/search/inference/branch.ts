// The posterior of a fit for one combination of choices, and how well the emulator knows it.
import { Random } from '../../linalg/random.js';
import { squaredDistance } from '../../linalg/vectors.js';
import { toRows, unpackPoints } from '../surrogates/training-set.js';
import { isFeasibleSample } from '../view.js';
import { type Accuracy, assessAccuracy } from './accuracy.js';
import { BEST_ESTIMATE, type Outlook, type PosteriorDensity } from './density.js';
import { laplaceComponents } from './modes.js';
import { type ReferenceDistribution, TruncatedMixture, uniformDistribution } from './sampling/mixture.js';
import { ParticlePopulation } from './sampling/smc.js';

/** Runs are placed by this wider density, so that they reach the tails and what no run has seen. */
const EXPLORING: Outlook = { caution: 1 / 3, temperature: 1.5 };
const EXPLORING_PARTICLES = 300;
const DRAWING_PARTICLES = 1000;
/** The draws are this many states of the particles, each far enough from the last to be nearly independent. */
const DRAWING_ROUNDS = 4;
/** The draws are not to be trusted if the particles end all those rounds this correlated with where they began. */
const MAX_MIXED_CORRELATION = 0.75;
/** An axis has no effect if moving it to either bound moves the residuals by less than this many deviations in all. */
const MAX_INERT_CHANGE = 0.1;
const INERTNESS_DRAW_SPACING = 20;

export function lazily<Value>(compute: () => Value): () => Value {
  let known: { value: Value } | undefined;
  return () => (known ??= { value: compute() }).value;
}

export class PosteriorBranch {
  /** Draws from the wider density, a row for each. Null if none has any density. */
  readonly exploringDraws = lazily(
    () => this.populate(EXPLORING, this.reference, EXPLORING_PARTICLES, 1)?.points ?? null,
  );

  /** The same from the whole cube, which is slower, but can come upon modes that no run has found. */
  readonly distantDraws = lazily(() => {
    const cube = uniformDistribution(this.density.d);
    return this.populate(EXPLORING, cube, EXPLORING_PARTICLES / 2, 2, 0.3)?.points ?? null;
  });

  readonly sampled = lazily(() => {
    const population = this.populate(BEST_ESTIMATE, this.reference, DRAWING_PARTICLES, 3);
    if (!population) return null;
    const start = population.points.slice();
    const states = Array.from({ length: DRAWING_ROUNDS }, () => {
      population.mix(this.sweeps);
      return population.points.slice();
    });
    const isMixed = population.correlationWith(start) < MAX_MIXED_CORRELATION;
    return { isMixed, draws: this.density.settled(toRows(states)), logEvidence: population.logEvidence };
  });

  readonly accuracy = lazily(() => this.accuracyAt(this.exploringDraws()));

  /** The error in the log density that is to be expected at the draws from the whole cube. */
  readonly distantError = lazily(() => this.accuracyAt(this.distantDraws()).densityError);

  /** The run that the emulator rates highest, and by how much the log density at the mode is higher still. */
  readonly bestRun = lazily(() => {
    const { gp, runs } = this.density.emulator;
    const [top, ...heights] = this.density.logDensities(
      Float64Array.from([...this.mode, ...gp.runs.points]),
      BEST_ESTIMATE,
    );
    const height = Math.max(...heights.filter((_, i) => isFeasibleSample(runs[i])));
    return { run: runs[heights.indexOf(height)], shortfall: top - height };
  });

  private constructor(
    readonly density: PosteriorDensity,
    /** The coordinates of the highest density. */
    readonly mode: Float64Array,
    private readonly reference: ReferenceDistribution,
    private readonly seed: number,
  ) {}

  static of(density: PosteriorDensity, seed: number): PosteriorBranch | null {
    const components = laplaceComponents(density);
    if (components.length === 0) return null;
    return new PosteriorBranch(density, components[0].mean, new TruncatedMixture(components), seed);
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

  private get sweeps(): number {
    return 10 + Math.min(20, this.density.d);
  }

  private accuracyAt(draws: Float64Array | null): Accuracy {
    if (draws) return assessAccuracy(this.density, this.density.settled(draws));
    return {
      tested: 0,
      testError: 0,
      densityError: Infinity,
      intervalErrors: Array<number>(this.density.d).fill(Infinity),
    };
  }

  private populate(outlook: Outlook, reference: ReferenceDistribution, count: number, stream: number, effort = 1) {
    const target = (points: Float64Array) => this.density.logDensities(points, outlook);
    const population = new ParticlePopulation(target, reference, count, new Random(this.seed + stream));
    return population.temper(effort * this.sweeps) ? population : null;
  }
}
