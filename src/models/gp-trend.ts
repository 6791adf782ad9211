// The trend term T = linear s + square s² + bowl r r', with s = x · x' and r = |x|². It is not a function of z.
import type { Trend } from './gp-form.js';
import type { GpHeap } from './gp-layout.js';

export function squaredNorm(values: Float64Array, start: number, length: number): number {
  let sum = 0;
  for (let i = start; i < start + length; i++) sum += values[i] * values[i];
  return sum;
}

export function trendVariance({ linear, square, bowl }: Trend, r: number): number {
  return (linear + (square + bowl) * r) * r;
}

/** Adds T to the covariances of the four loaded points with the first `length`, and leaves s at `products`. */
export function addTrend(system: GpHeap, { linear, square, bowl }: Trend, length: number, values: number): void {
  const { heap, kernels, at, inputs } = system;
  const { products, norms } = at;
  kernels.products(at.four, at.points, length, inputs, products);
  // Only the sums of squares are wanted, which are the four points' r.
  kernels.reducePanel(at.four, inputs, at.precision, at.sums);
  for (let lane = 0; lane < 4; lane++) {
    const ownBowl = bowl * heap[at.sums + 4 + lane];
    for (let k = 0, entry = lane; k < length; k++, entry += 4) {
      const s = heap[products + entry];
      heap[values + entry] += (linear + square * s) * s + ownBowl * heap[norms + k];
    }
  }
}

/** The trend's share in the gradients of a prediction, given C⁻¹ k at `vector` and the point's s at `products`. */
export function addTrendGradients(
  { heap, at, inputs, count }: GpHeap,
  { linear, square, bowl }: Trend,
  point: Float64Array,
  meanGradient: Float64Array,
  varianceGradient: Float64Array,
): void {
  // dT/dx = (linear + 2 square s) x' + 2 bowl r' x
  let radialMean = 0;
  let radialVariance = 2 * linear + 4 * (square + bowl) * squaredNorm(point, 0, inputs);
  for (let k = 0; k < count; k++) {
    const alongMean = heap[at.alpha + k];
    const alongVariance = -2 * heap[at.vector + k];
    const slope = linear + 2 * square * heap[at.products + 4 * k];
    for (let i = 0; i < inputs; i++) {
      const pull = slope * heap[at.points + k * inputs + i];
      meanGradient[i] += pull * alongMean;
      varianceGradient[i] += pull * alongVariance;
    }
    radialMean += 2 * bowl * heap[at.norms + k] * alongMean;
    radialVariance += 2 * bowl * heap[at.norms + k] * alongVariance;
  }
  for (let i = 0; i < inputs; i++) {
    meanGradient[i] += radialMean * point[i];
    varianceGradient[i] += radialVariance * point[i];
  }
}

/**
 * Gathers Σ G ∘ dT / 2 during a contraction. Writing x' = x - (x - x') splits dT/dx into a part along x - x', which
 * joins the slopes in z, and a part along x itself.
 */
export class TrendDerivatives {
  private readonly radial: Float64Array;
  private readonly sums = { linear: 0, square: 0, bowl: 0 };

  constructor(
    private readonly system: GpHeap,
    private readonly trend: Trend,
  ) {
    this.radial = new Float64Array(system.count);
  }

  addPanel(first: number, g: number, weighedSlopes: number): void {
    const { heap, kernels, at, inputs, count } = this.system;
    const { products, norms } = at;
    const { radial, sums } = this;
    const { linear, square, bowl } = this.trend;
    kernels.products(at.four, at.points, first + 4, inputs, products);
    for (let row = first; row < Math.min(first + 4, count); row++) {
      const r = heap[norms + row];
      let [ofS, ofSquares, ofNorms, ofSlopes] = [0, 0, 0, 0];
      for (let k = 0, entry = row - first; k < row; k++, entry += 4) {
        const weight = heap[g + entry];
        const s = heap[products + entry];
        const slope = weight * (linear + 2 * square * s);
        heap[weighedSlopes + entry] -= slope / 2;
        radial[k] += slope + 2 * bowl * r * weight;
        ofS += weight * s;
        ofSquares += weight * s * s;
        ofNorms += weight * heap[norms + k];
        ofSlopes += slope;
      }
      const own = heap[at.diagonal + row];
      radial[row] += ofSlopes + 2 * bowl * ofNorms + own * (linear + 2 * (square + bowl) * r);
      sums.linear += ofS + (own * r) / 2;
      sums.square += ofSquares + (own * r * r) / 2;
      sums.bowl += ofNorms * r + (own * r * r) / 2;
    }
  }

  /** Adds the part along x to `alongX`, and returns the derivatives in the logs of the coefficients. */
  finish(x: Float64Array, alongX: Float64Array): { alongLinear: number; alongSquare: number; alongBowl: number } {
    const { sums, trend, radial } = this;
    const { inputs } = this.system;
    for (let k = 0; k < radial.length; k++) {
      for (let i = k * inputs; i < (k + 1) * inputs; i++) alongX[i] += radial[k] * x[i];
    }
    return {
      alongLinear: trend.linear * sums.linear,
      alongSquare: trend.square * sums.square,
      alongBowl: trend.bowl * sums.bowl,
    };
  }
}
