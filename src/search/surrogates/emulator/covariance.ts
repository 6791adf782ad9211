// The covariance that all outputs of an emulator share, up to a signal variance of their own:
//
//     k(x, x') = shape(|z - z'|) + linear (1 + s · s'),   s = S w
//
// `input-map.ts` gives w and z. S whitens the posterior, so that the linear part expects slopes of the same size in
// every direction. A training run adds `noise + distant × remoteness` to its own variance.
import { timesTransposed } from '../../../linalg/products.js';
import { InputMap } from './input-map.js';

/** What an emulator's covariance is built from before any weight is learnt. Both matrices are d × d. */
export interface Geometry {
  centre: Float64Array;
  stretch: Float64Array;
  whitening: Float64Array;
  /** The shape that the user asked for. The default is Matérn 7/2, plus a learnt share of Matérn 3/2 for kinks. */
  shape?: 'matern52' | 'sqexp' | 'ratquad';
}

/** The positions of the logarithms that come first among the weights. Those of the `InputMap` follow them. */
export const SCALAR_WEIGHTS = { inverseLength: 0, linear: 1, noise: 2, distant: 3, kink: 4 };
export const SCALAR_WEIGHT_COUNT = Object.keys(SCALAR_WEIGHTS).length;

/** Points in the coordinates of the covariance. */
export interface MappedPoints {
  count: number;
  w: Float64Array;
  z: Float64Array;
  s: Float64Array;
  /** Each point's |z|². */
  squares: Float64Array;
}

export class EmulatorCovariance {
  readonly inputs: InputMap;
  readonly linear: number;
  readonly noise: number;
  readonly distant: number;
  readonly kink: number;

  constructor(
    readonly geometry: Geometry,
    private readonly weights: Float64Array,
  ) {
    const scalar = (name: keyof typeof SCALAR_WEIGHTS) => Math.exp(weights[SCALAR_WEIGHTS[name]]);
    const { centre, stretch, shape } = geometry;
    this.inputs = new InputMap(centre, stretch, weights.subarray(SCALAR_WEIGHT_COUNT), scalar('inverseLength'));
    [this.linear, this.noise, this.distant] = [scalar('linear'), scalar('noise'), scalar('distant')];
    this.kink = shape ? 0 : scalar('kink');
  }

  withNoise(noise: number): EmulatorCovariance {
    return new EmulatorCovariance(this.geometry, this.weights.with(SCALAR_WEIGHTS.noise, Math.log(noise)));
  }

  map(points: Float64Array): MappedPoints {
    const { d, metric } = this.inputs;
    const w = this.inputs.warped(points);
    const z = timesTransposed(w, metric, d);
    const squares = new Float64Array(points.length / d);
    for (let row = 0, at = 0; row < squares.length; row++) for (let k = 0; k < d; k++) squares[row] += z[at] * z[at++];
    return { count: squares.length, w, z, s: timesTransposed(w, this.geometry.whitening, d), squares };
  }

  /** The prior variance at each point, without noise. */
  variances({ s, squares }: MappedPoints): Float64Array {
    const { d } = this.inputs;
    return squares.map((_, row) => {
      let square = 1;
      for (let at = row * d; at < (row + 1) * d; at++) square += s[at] * s[at];
      return 1 + this.kink + this.linear * square;
    });
  }

  /**
   * The covariances, with a row for each of `a`. On request, it also writes their derivatives in |z - z'|² to `slopes`,
   * and their Matérn 3/2 terms to `kinks`.
   */
  between(a: MappedPoints, b: MappedPoints, slopes?: Float64Array, kinks?: Float64Array): Float64Array {
    const { linear, kink } = this;
    const { shape } = this.geometry;
    const products = timesTransposed(a.z, b.z, this.inputs.d);
    const values = timesTransposed(a.s, b.s, this.inputs.d);
    for (let i = 0, at = 0; i < a.count; i++) {
      for (let j = 0; j < b.count; j++, at++) {
        const square = Math.max(0, a.squares[i] + b.squares[j] - 2 * products[at]);
        let value: number, slope: number;
        if (shape === 'sqexp' || shape === 'ratquad') {
          value = shape === 'sqexp' ? Math.exp(-square / 10) : 1 / (1 + square / 10);
          slope = shape === 'sqexp' ? -value / 10 : (-value * value) / 10;
        } else {
          const r = Math.sqrt(square);
          const decay = Math.exp(-r);
          value = decay * (shape ? 1 + r + square / 3 : (1 + r) * (1 + kink) + square * (0.4 + r / 15));
          slope = -decay * (shape ? (1 + r) / 6 : (1 + r + square / 3) / 10 + kink / 2);
          if (kinks) kinks[at] = kink * decay * (1 + r);
        }
        if (slopes) slopes[at] = slope;
        values[at] = value + linear * (1 + values[at]);
      }
    }
    return values;
  }
}
