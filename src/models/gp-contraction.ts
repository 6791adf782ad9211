// With G = C⁻¹ - α αᵀ / scale, the derivative of the data error of scale × C along anything in C is Σ G ∘ dC / 2.
import { entryAt, panelStart } from '../linalg/kernels.js';
import type { Hyperparameters } from './gp-form.js';
import type { Derivatives, GpSystem } from './gp-system.js';

export interface Contraction {
  /** Σ G over the diagonal, and over all entries. */
  trace: number;
  total: number;
  /** Derivatives of the error, in logs. That for the shape holds only without a rough term. */
  alongShape: number;
  alongRough: number;
  alongRatio: number;
}

/** The spare triangles are scratch for the inverse, then each of the `Derivatives` that is needed. */
export const spareTriangles = ({ rough }: Hyperparameters): number => (rough ? 4 : 2);

export function derivativesOf({ at, tiles }: GpSystem, panel: number): Derivatives {
  const size = panelStart(tiles);
  const slopes = at.spare + size + panelStart(panel);
  return { slopes, alongRough: slopes + size, alongRatio: slopes + 2 * size };
}

/**
 * Sums G against the derivatives of C that `factorise` kept, using up the factor. For each four rows, from `first` on,
 * `visit` finds those points loaded and gets panels of G ∘ dk/dz and of G that are zero from the diagonal on, so that
 * each pair of points counts once. The diagonal of G is left at `diagonal`.
 */
export function contract(
  system: GpSystem,
  x: Float64Array,
  scale: number,
  visit: (first: number, weighedSlopes: number, g: number) => void,
): Contraction {
  const { heap, kernels, at, tiles, count, hyper } = system;
  kernels.invert(at.factor, tiles, at.spare);
  for (let k = 0; k < 4 * tiles; k++) heap[at.vector + k] = heap[at.alpha + k] / scale;
  let trace = 0;
  for (let k = 0; k < count; k++) {
    trace += heap[at.diagonal + k] = heap[at.factor + entryAt(k, k)] - heap[at.vector + k] * heap[at.alpha + k];
  }

  const sums = {
    trace,
    total: trace,
    alongShape: 0,
    alongRough: ((hyper.rough?.signal ?? 0) * trace) / 2,
    alongRatio: 0,
  };
  for (let p = 0; p < tiles; p++) {
    const g = at.factor + panelStart(p);
    const length = 4 * p + 4;
    const { slopes, alongRough, alongRatio } = derivativesOf(system, p);
    // Make G vanish on and above the diagonal.
    for (let row = 4 * p; row < length; row++) {
      for (let column = row; column < length; column++) {
        heap[at.factor + entryAt(row, column)] = heap[at.vector + row] * heap[at.alpha + column];
      }
    }
    sums.total += 2 * kernels.weigh(g, length, at.vector + 4 * p, at.alpha, slopes);
    system.loadFour(x, 4 * p);
    if (hyper.covariance === 'ratquad') sums.alongShape += shapeShare(system, length, slopes);
    if (hyper.rough) {
      sums.alongRough += kernels.dot(g, alongRough, 4 * length);
      sums.alongRatio += kernels.dot(g, alongRatio, 4 * length);
    }
    visit(4 * p, slopes, g);
  }
  return sums;
}

/** For `ratquad`, dk/d(log shape) = (1 + z) log(1 + z) dk/dz. */
function shapeShare({ heap, kernels, at, inputs }: GpSystem, length: number, weighedSlopes: number): number {
  kernels.distances(at.four, at.points, length, inputs, at.precision, at.panels);
  let sum = 0;
  for (let i = 0; i < 4 * length; i++) {
    const z = heap[at.panels + i];
    const slope = heap[weighedSlopes + i];
    if (slope !== 0) sum += slope * (1 + z) * Math.log1p(z);
  }
  return sum;
}
