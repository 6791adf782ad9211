// Learns an emulator's covariance by maximising the marginal likelihood, with L-BFGS. It starts from the same place
// every time, so an emulator depends on its runs alone. A likelihood-ratio test says whether the outputs scatter.
import { minimize } from '../../../linalg/minimize.js';
import { rowOf, transposed } from '../../../linalg/products.js';
import { dot } from '../../../linalg/vectors.js';
import { toRows } from '../training-set.js';
import { EmulatorCovariance, type Geometry, SCALAR_WEIGHTS } from './covariance.js';
import { Emulator } from './emulator.js';
import { inputWeightDeviations } from './input-map.js';
import { emulatorLoss, type TrainingRuns } from './likelihood.js';

type ScalarWeight = keyof typeof SCALAR_WEIGHTS;

/** The outputs are dependent, so against the prior the likelihood counts as that of at most this many. */
const MAX_INDEPENDENT_OUTPUTS = 3;
/** The normal prior of each scalar weight, and the values from which its search may start. */
const SCALAR_PRIORS: Record<ScalarWeight, { mean: number; deviation: number; starts: number[] }> = {
  inverseLength: { mean: 1, deviation: 2, starts: [-0.5, 1, 2.5, 4.5] },
  linear: { mean: -4, deviation: 7, starts: [-16, -10, -4, 2, 8] },
  noise: { mean: -12, deviation: 8, starts: [-24, -18, -13, -8, -3, 3] },
  distant: { mean: -16, deviation: 10, starts: [-42, -33, -24, -15, -6] },
  kink: { mean: -10, deviation: 5, starts: [-22, -10, -2] },
};
/** A weight stays within this many prior deviations of its mean. */
const MAX_WEIGHT_DEVIATIONS = 5;
/** Scatter is accepted if it raises the log likelihood by this much. */
const MIN_SCATTER_EVIDENCE = 4;
/** This noise is added if all the runs together cannot be factorised. */
const RESCUE_NOISE = 1e-10;
/** The covariance is learnt from a quarter as many remote runs as near ones, or this many if that is more. */
const MIN_REMOTE_RUNS = 60;
/** The first stage compares starts on a few of the runs. The second refines the best on more of them. */
const STAGES = { first: { runs: 100, evaluations: 20 }, second: { runs: 400, evaluations: 40 } };

/** The runs at these positions. */
export function runsAt({ points, outputs, remoteness }: TrainingRuns, positions: readonly number[]): TrainingRuns {
  const n = remoteness.length;
  const pick = (matrix: Float64Array) => toRows(positions.map((i) => rowOf(matrix, i, matrix.length / n)));
  return {
    points: pick(points),
    outputs: transposed(pick(transposed(outputs, n)), outputs.length / n),
    remoteness: pick(remoteness),
  };
}

/** At most `most` of the runs, spread evenly through the nearest. Too many remote ones would decide the covariance. */
function someRuns(runs: TrainingRuns, most: number): TrainingRuns {
  const { remoteness } = runs;
  const near = remoteness.filter((far) => far < 1).length;
  const n = Math.min(remoteness.length, near + Math.max(MIN_REMOTE_RUNS, near >> 2));
  const count = Math.min(n, most);
  return runsAt(
    runs,
    Array.from({ length: count }, (_, k) => Math.floor((k * n) / count)),
  );
}

/** A search for the weights, with or without noise. It runs in scores: prior deviations from the prior means. */
class WeightSearch {
  private scores: Float64Array;
  private readonly priors: { mean: number; deviation: number }[];

  constructor(
    private readonly geometry: Geometry,
    private readonly hasNoise: boolean,
  ) {
    const inputs = inputWeightDeviations(geometry.centre.length).map((deviation) => ({ mean: 0, deviation }));
    this.priors = [...Object.values(SCALAR_PRIORS), ...inputs];
    this.scores = new Float64Array(this.priors.length);
  }

  get covariance(): EmulatorCovariance {
    return new EmulatorCovariance(this.geometry, this.weightsAt(this.scores));
  }

  /** The loss is flat in a variance that is far too small, and has several minima, so the starts are tried in pairs. */
  scan(runs: TrainingRuns): void {
    const pairs: ScalarWeight[][] = [
      ['inverseLength', this.hasNoise ? 'noise' : 'distant'],
      ['linear'],
      ['distant'],
      ['kink'],
    ];
    let least = Infinity;
    for (const names of pairs) {
      const candidates = names.reduce(
        (all, name) => {
          const { mean, deviation, starts } = SCALAR_PRIORS[name];
          return all.flatMap((scores) =>
            starts.map((start) => scores.with(SCALAR_WEIGHTS[name], (start - mean) / deviation)),
          );
        },
        [this.scores],
      );
      for (const candidate of candidates) {
        const loss = this.loss(runs, candidate);
        if (loss < least) [this.scores, least] = [candidate, loss];
      }
    }
  }

  /** Returns the loss that it reaches. */
  descend(runs: TrainingRuns, maxEvaluations: number): number {
    const [lower, upper] = [-1, 1].map((side) => this.priors.map(() => side * MAX_WEIGHT_DEVIATIONS));
    const options = { lower, upper, maxEvaluations, valueTolerance: 1e-5, firstStep: 0.3 };
    const { point, value } = minimize((scores, gradient) => this.loss(runs, scores, gradient), this.scores, options);
    this.scores = point;
    return value;
  }

  private weightsAt(scores: Float64Array): Float64Array {
    const weights = scores.map((score, k) => this.priors[k].mean + this.priors[k].deviation * score);
    return this.hasNoise ? weights : weights.with(SCALAR_WEIGHTS.noise, -Infinity);
  }

  private loss(runs: TrainingRuns, scores: Float64Array, gradient?: Float64Array): number {
    const share = Math.min(MAX_INDEPENDENT_OUTPUTS, runs.outputs.length / runs.remoteness.length);
    const loss = share * emulatorLoss(this.geometry, runs, this.weightsAt(scores), gradient) + dot(scores, scores) / 2;
    gradient?.forEach((slope, k) => (gradient[k] = share * slope * this.priors[k].deviation + scores[k]));
    return loss;
  }
}

/** `noisy` says that the outputs are known to scatter. Null if the runs' covariance matrix cannot be factorised. */
export function trainEmulator(geometry: Geometry, runs: TrainingRuns, noisy = false): Emulator | null {
  const { first, second } = STAGES;
  const few = someRuns(runs, first.runs + geometry.centre.length);
  const [best] = (noisy ? [true] : [false, true])
    .map((hasNoise) => {
      const search = new WeightSearch(geometry, hasNoise);
      search.scan(few);
      return { search, loss: search.descend(few, first.evaluations) + (hasNoise ? MIN_SCATTER_EVIDENCE : 0) };
    })
    .sort((a, b) => a.loss - b.loss);
  best.search.descend(someRuns(runs, second.runs), second.evaluations);
  const { covariance } = best.search;
  return (
    Emulator.condition(covariance, runs) ??
    Emulator.condition(covariance.withNoise(covariance.noise + RESCUE_NOISE), runs)
  );
}
