// The coordinates in which an emulator is stationary. With δ the offset of a point from the centre:
//
//     w = (exp(λ δ) - 1) / λ        a warp of each axis, since a model may be straighter in k or 1 / k than in log k
//     z = (I + E) P D w             a diagonal D of inverse lengths (ARD), a fixed stretch P, and a shear E
//
// The weights are log D, λ and E, in that order. Points, w and z are matrices with a row of d numbers for each point.
import { plusDiagonal, timesTransposed, transposed } from '../../../linalg/products.js';

/** With more axes than this there is no shear, as its d² weights would be too many to learn. */
const MAX_SHEARED_AXES = 24;
/** The prior deviations of the weights. That of the shear is for a whole row of it. */
const WEIGHT_DEVIATIONS = { logLength: 1, warp: 1.5, shear: 0.7 };

/** The product Aᵀ B of two matrices that are both `width` wide. */
const transposedTimes = (a: Float64Array, b: Float64Array, width: number) =>
  timesTransposed(transposed(a, width), transposed(b, width), a.length / width);

export function inputWeightDeviations(d: number): number[] {
  const { logLength, warp, shear } = WEIGHT_DEVIATIONS;
  const shears = d <= MAX_SHEARED_AXES ? d * d : 0;
  return [logLength, warp, shear / Math.sqrt(d)].flatMap((deviation, part) =>
    Array<number>(part < 2 ? d : shears).fill(deviation),
  );
}

export class InputMap {
  readonly d: number;
  /** The matrix (I + E) P D. */
  readonly metric: Float64Array;
  private readonly warps: Float64Array;
  private readonly unsheared: Float64Array;

  constructor(
    private readonly centre: Float64Array,
    stretch: Float64Array,
    private readonly weights: Float64Array,
    inverseLength: number,
  ) {
    const d = (this.d = centre.length);
    this.warps = weights.subarray(d, 2 * d);
    this.unsheared = stretch.map((entry, at) => entry * inverseLength * Math.exp(weights[at % d]));
    const shear = weights.subarray(2 * d);
    this.metric =
      shear.length > 0 ? timesTransposed(plusDiagonal(shear, d, 1), transposed(this.unsheared, d), d) : this.unsheared;
  }

  warped(points: Float64Array): Float64Array {
    const { d, centre, warps } = this;
    const w = new Float64Array(points.length);
    for (let at = 0; at < w.length;) {
      for (let k = 0; k < d; k++, at++) {
        const offset = points[at] - centre[k];
        w[at] = warps[k] === 0 ? offset : Math.expm1(warps[k] * offset) / warps[k];
      }
    }
    return w;
  }

  /** The derivative of w along each axis, at one point. */
  warpSlopes(point: Float64Array): Float64Array {
    return point.map((unit, k) => Math.exp(this.warps[k] * (unit - this.centre[k])));
  }

  /** The gradient in the weights, by the chain rule, of a function whose gradients in z and directly in w are given. */
  weightGradient(points: Float64Array, w: Float64Array, byZ: Float64Array, byW: Float64Array): Float64Array {
    const { d, centre, warps, metric } = this;
    const gradient = new Float64Array(this.weights.length);
    const byMetric = transposedTimes(byZ, w, d);
    byMetric.forEach((slope, at) => (gradient[at % d] += slope * metric[at]));
    timesTransposed(byZ, transposed(metric, d), d).forEach((throughZ, at) => {
      const k = at % d;
      const offset = points[at] - centre[k];
      const isStraight = Math.abs(warps[k] * offset) < 1e-5;
      const byWarp = isStraight ? (offset * offset) / 2 : (offset * (1 + warps[k] * w[at]) - w[at]) / warps[k];
      gradient[d + k] += (throughZ + byW[at]) * byWarp;
    });
    if (gradient.length > 2 * d) gradient.set(timesTransposed(byMetric, this.unsheared, d), 2 * d);
    return gradient;
  }
}
