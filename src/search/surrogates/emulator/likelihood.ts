// The marginal likelihood of an emulator's n runs, and its gradient. The outputs are pooled, so that each counts by how
// much of it is left unexplained. With Y their values, the loss is
//
//     (n log tr(Yᵀ K⁻¹ Y) + log |K|) / 2
import { Cholesky } from '../../../linalg/dense.js';
import { timesTransposed, transposed } from '../../../linalg/products.js';
import { dot } from '../../../linalg/vectors.js';
import { EmulatorCovariance, type Geometry, SCALAR_WEIGHT_COUNT, SCALAR_WEIGHTS } from './covariance.js';

export interface TrainingRuns {
  /** A row of coordinates for each run. */
  points: Float64Array;
  /** A row for each output, with a column for each run. */
  outputs: Float64Array;
  /** How far each run lies from the posterior: 0 within it, and growing with the fourth power of distance. */
  remoteness: Float64Array;
}

/** This share of its diagonal is added to the covariance matrix, to keep it positive definite despite rounding. */
const DIAGONAL_JITTER = 2e-13;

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
