import { entryAt, panelStart } from '../linalg/kernels.js';
import { minimize, type MinimizeOptions } from '../linalg/minimize.js';
import type { GpForm } from './gp-form.js';
import { gpLayout, GpSystem } from './gp-system.js';
import { priorError, type WeightPrior } from './prior.js';

export interface GpData {
  /** n × d, row after row. */
  x: Float64Array;
  t: Float64Array;
}

export interface GpFitOptions extends MinimizeOptions {
  prior?: WeightPrior;
}

export interface GpFit {
  weights: Float64Array;
  /** Data error plus prior error at `weights`. */
  error: number;
  evaluations: number;
  converged: boolean;
}

/**
 * The negative log marginal likelihood without its constant: (log det C + (t - mean)ᵀ α) / 2. Writes the gradient if
 * given an array for it. Infinity if the weights make C overflow.
 */
export function dataError(form: GpForm, weights: ArrayLike<number>, { x, t }: GpData, gradient?: Float64Array): number {
  const at = gpLayout(t.length, form.inputs, gradient ? 2 : 0);
  const system = new GpSystem(form.unpack(weights), x, at);
  const jitter = system.factorise(x, 0, gradient && at.spare);
  if (Number.isNaN(jitter)) return Infinity;
  const misfit = system.solve(t);
  const error = system.halfLogDeterminant() + misfit / 2;
  if (!gradient) return error;

  // With G = C⁻¹ - α αᵀ, the derivative along any weight is Σ G ∘ dC / 2.
  const { hyper, heap } = system;
  const { trace, total, alongShape } = contract(system, x);
  gradient.fill(0);
  for (let i = 0; i < form.inputs; i++) gradient[form.precisionAt(i)] += hyper.precision[i] * heap[at.sums + i];
  gradient[form.at.noise] = (Math.exp(weights[form.at.noise]) * trace) / 2;
  // Σ G ∘ C = n - misfit, which gives the signal's share without a second copy of K. Jitter scales with the diagonal.
  const alongBias = hyper.bias * total;
  gradient[form.at.signal] = (t.length - misfit - hyper.noise * trace - alongBias) / 2;
  if (form.at.bias >= 0) gradient[form.at.bias] = alongBias / 2;
  if (form.at.shape >= 0) gradient[form.at.shape] = alongShape;
  if (form.at.mean >= 0) for (let k = 0; k < t.length; k++) gradient[form.at.mean] -= heap[at.alpha + k];
  return error;
}

/** Sums G against each derivative of C. The sums for the precisions are left on the heap, at `sums`. */
function contract(system: GpSystem, x: Float64Array): { trace: number; total: number; alongShape: number } {
  const { heap, kernels, at, tiles, count, inputs } = system;
  kernels.invert(at.factor, tiles, at.spare + panelStart(tiles));
  let trace = 0;
  for (let k = 0; k < count; k++) trace += heap[at.factor + entryAt(k, k)] - heap[at.alpha + k] ** 2;

  let belowDiagonal = 0;
  let alongShape = 0;
  heap.fill(0, at.sums, at.sums + inputs);
  for (let p = 0; p < tiles; p++) {
    const [inverse, slopes, length] = [at.factor + panelStart(p), at.spare + panelStart(p), 4 * p + 4];
    // Make G vanish on and above the diagonal, so that each pair counts once.
    for (let row = 4 * p; row < length; row++) {
      for (let column = row; column < length; column++) {
        heap[at.factor + entryAt(row, column)] = heap[at.alpha + row] * heap[at.alpha + column];
      }
    }
    belowDiagonal += kernels.weigh(inverse, length, at.alpha + 4 * p, at.alpha, slopes);
    system.loadFour(x, 4 * p);
    kernels.addSpreads(at.four, at.points, length, inputs, slopes, at.sums);
    if (system.hyper.covariance === 'ratquad') alongShape += shapeShare(system, length, slopes);
  }
  return { trace, total: trace + 2 * belowDiagonal, alongShape };
}

/** For `ratquad`, dk/d(log shape) = (1 + z) log(1 + z) dk/dz. */
function shapeShare({ heap, kernels, at, inputs }: GpSystem, length: number, weighedSlopes: number): number {
  kernels.distances(at.four, at.points, length, inputs, at.precision, at.panels);
  let sum = 0;
  for (let i = 0; i < 4 * length; i++) {
    const [z, slope] = [heap[at.panels + i], heap[weighedSlopes + i]];
    if (slope !== 0) sum += slope * (1 + z) * Math.log1p(z);
  }
  return sum;
}

/** Minimises data error plus prior error, from `start` clamped into the bounds. */
export function fitWeights(form: GpForm, start: ArrayLike<number>, data: GpData, options: GpFitOptions = {}): GpFit {
  const { prior } = options;
  const { point, value, evaluations, converged } = minimize(
    (weights, gradient) =>
      dataError(form, weights, data, gradient) + (prior ? priorError(prior, weights, gradient) : 0),
    start,
    options,
  );
  return { weights: point, error: value, evaluations, converged };
}
