// Learns an emulator's covariance by maximising the marginal likelihood of n runs, with L-BFGS. The outputs are pooled,
// so that each counts by how much of it is left unexplained. With Y their values, the loss is
//
//     (n log tr(Yᵀ K⁻¹ Y) + log |K|) / 2
import { Cholesky } from '../../../linalg/dense.js';
import { minimize } from '../../../linalg/minimize.js';
import { timesTransposed, transposed } from '../../../linalg/products.js';
import { dot } from '../../../linalg/vectors.js';
import { EmulatorCovariance, type Geometry, SCALAR_WEIGHT_COUNT, SCALAR_WEIGHTS } from './covariance.js';
import { inputWeightDeviations } from './input-map.js';

export interface TrainingRuns {
  /** A row of coordinates for each run. */
  points: Float64Array;
  /** A row for each output, with a column for each run. */
  outputs: Float64Array;
  /** How far each run lies from the posterior: about 1 at its edge, and growing with the fourth power of distance. */
  remoteness: Float64Array;
}

/** This share of its diagonal is added to the covariance matrix, to keep it positive definite despite rounding. */
const DIAGONAL_JITTER = 1e-12;
/** The outputs are dependent, so against the prior the likelihood counts as that of at most this many. */
const MAX_INDEPENDENT_OUTPUTS = 3;
/** The prior of each scalar weight: mean, deviation, least and greatest value. */
const SCALAR_PRIORS: Record<keyof typeof SCALAR_WEIGHTS, [number, number, number, number]> = {
  inverseLength: [1, 2, -3, 18],
  linear: [-4, 6, -30, 16],
  noise: [-20, 10, -30, 14],
  distant: [-12, 6, -32, 14],
  kink: [-9, 4, -20, 3],
};
const MAX_WEIGHT_DEVIATIONS = 5;

/** The covariance matrix of the runs, with each one's own noise. */
export function trainingCovariance(covariance: EmulatorCovariance, matrix: Float64Array, remoteness: Float64Array) {
  const n = remoteness.length;
  for (let i = 0, at = 0; i < n; i++, at += n + 1) {
    matrix[at] += DIAGONAL_JITTER * matrix[at] + covariance.noise + covariance.distant * remoteness[i];
  }
  return Cholesky.of(matrix, n);
}

/** The loss at these weights. With `gradient`, it also writes that. */
export function emulatorLoss(geometry: Geometry, runs: TrainingRuns, weights: Float64Array, gradient?: Float64Array) {
  const { points, outputs, remoteness } = runs;
  const [n, d] = [remoteness.length, geometry.centre.length];
  const covariance = new EmulatorCovariance(geometry, weights);
  const mapped = covariance.map(points);
  const [slopes, kinks] = gradient ? [new Float64Array(n * n), new Float64Array(n * n)] : [];
  const factor = trainingCovariance(covariance, covariance.between(mapped, mapped, slopes, kinks), remoteness);
  if (!factor) return Infinity;
  const whitened = factor.solveLower(outputs);
  const misfit = dot(whitened, whitened) + Number.MIN_VALUE;
  const loss = (n / 2) * Math.log(misfit) + factor.halfLogDeterminant();
  if (!gradient || !slopes || !kinks) return loss;

  // `pull` becomes twice the derivative of the loss in each entry of K.
  const pull = factor.inverse();
  const coefficients = timesTransposed(pull, outputs, n);
  const outer = timesTransposed(coefficients, coefficients, outputs.length / n);
  const rowSums = new Float64Array(n);
  let total = 0;
  for (let i = 0, at = 0; i < n; i++) {
    for (let j = 0; j < n; j++, at++) {
      total += pull[at] -= (n * outer[at]) / misfit;
      rowSums[i] += slopes[at] *= pull[at];
    }
  }
  const { w, z, s } = mapped;
  const byZ = timesTransposed(slopes, transposed(z, d), n).map((sum, at) => 2 * (rowSums[(at / d) | 0] * z[at] - sum));
  const byS = timesTransposed(pull, transposed(s, d), n).map((sum) => covariance.linear * sum);
  const diagonal = remoteness.map((_, i) => pull[i * (n + 1)]);
  gradient[SCALAR_WEIGHTS.inverseLength] = dot(byZ, z);
  gradient[SCALAR_WEIGHTS.linear] = (dot(byS, s) + covariance.linear * total) / 2;
  gradient[SCALAR_WEIGHTS.noise] = (covariance.noise * diagonal.reduce((sum, entry) => sum + entry, 0)) / 2;
  gradient[SCALAR_WEIGHTS.distant] = (covariance.distant * dot(diagonal, remoteness)) / 2;
  gradient[SCALAR_WEIGHTS.kink] = dot(pull, kinks) / 2;
  const byW = timesTransposed(byS, transposed(geometry.whitening, d), d);
  gradient.set(covariance.inputs.weightGradient(points, w, byZ, byW), SCALAR_WEIGHT_COUNT);
  return loss;
}

/** `evaluations` bounds the work. The search starts from the same place every time, so it depends on the runs alone. */
export function learnCovariance(geometry: Geometry, runs: TrainingRuns, evaluations: number): EmulatorCovariance {
  const priors = [
    ...Object.values(SCALAR_PRIORS),
    ...inputWeightDeviations(geometry.centre.length).map((deviation) =>
      [0, 1, -MAX_WEIGHT_DEVIATIONS, MAX_WEIGHT_DEVIATIONS].map((factor) => factor * deviation),
    ),
  ];
  // The search runs in prior deviations from the prior mean, which puts all weights on a like scale.
  const weightsAt = (scores: Float64Array) => scores.map((score, k) => priors[k][0] + priors[k][1] * score);
  const [lower, upper] = [2, 3].map((end) => priors.map((prior) => (prior[end] - prior[0]) / prior[1]));
  const share = Math.min(MAX_INDEPENDENT_OUTPUTS, runs.outputs.length / runs.remoteness.length);
  const objective = (scores: Float64Array, gradient?: Float64Array) => {
    const loss = share * emulatorLoss(geometry, runs, weightsAt(scores), gradient) + dot(scores, scores) / 2;
    gradient?.forEach((slope, k) => (gradient[k] = share * slope * priors[k][1] + scores[k]));
    return loss;
  };
  // The loss is flat in a variance that is far too small, so each is first scanned over its whole range.
  let start: Float64Array = new Float64Array(priors.length);
  let least = objective(start);
  for (const name of ['distant', 'noise', 'inverseLength', 'linear', 'noise'] as const) {
    const k = SCALAR_WEIGHTS[name];
    for (const share of [0.1, 0.25, 0.4, 0.55, 0.7]) {
      const other = start.with(k, lower[k] + share * (upper[k] - lower[k]));
      const loss = objective(other);
      if (loss < least) [start, least] = [other, loss];
    }
  }
  const options = { lower, upper, maxEvaluations: evaluations, valueTolerance: 1e-5, firstStep: 0.3 };
  return new EmulatorCovariance(geometry, weightsAt(minimize(objective, start, options).point));
}
