// A simple distribution on the unit cube that roughly covers a posterior, from which sampling starts.
import type { Random } from '../../../linalg/random.js';

/** A normalised density on the unit cube that can be drawn from. */
export interface ReferenceDistribution {
  draw(random: Random): Float64Array;
  logDensity(point: Float64Array): number;
}

/** A normal distribution: its mean, and the lower Cholesky factor of its covariance. */
export interface NormalComponent {
  mean: Float64Array;
  lower: Float64Array;
}

/** A logistic distribution of this scale is a little wider than the standard normal one. */
const LOGISTIC_SCALE = 0.6;
/** A bound more than this many scales away cuts off too little to matter. */
const NEGLIGIBLE_TAIL = 30;

const logistic = (x: number) => (x > NEGLIGIBLE_TAIL ? 1 : x < -NEGLIGIBLE_TAIL ? 0 : 1 / (1 + Math.exp(-x)));

export const uniformDistribution = (d: number): ReferenceDistribution => ({
  draw: (random) => new Float64Array(d).map(() => random.uniform()),
  logDensity: () => 0,
});

/**
 * An equal mixture of normal distributions, each kept inside the cube by drawing one axis at a time from its truncated
 * conditional (the GHK simulator). The conditionals are logistic, which has heavier tails and a closed-form inverse.
 */
export class TruncatedMixture implements ReferenceDistribution {
  private readonly scores: Float64Array;

  constructor(private readonly components: readonly NormalComponent[]) {
    this.scores = new Float64Array(components[0].mean.length);
  }

  draw(random: Random): Float64Array {
    const point = new Float64Array(this.scores.length);
    this.walkAxes(this.components[random.integerBelow(this.components.length)], point, random);
    return point;
  }

  logDensity(point: Float64Array): number {
    const parts = this.components.map((component) => this.walkAxes(component, point));
    const most = Math.max(...parts);
    return most + Math.log(parts.reduce((sum, part) => sum + Math.exp(part - most), 0) / parts.length);
  }

  /** Returns one component's log density at `point`. With `random`, it first draws each coordinate of the point. */
  private walkAxes({ mean, lower }: NormalComponent, point: Float64Array, random?: Random): number {
    const { scores } = this;
    const d = scores.length;
    let [logDensity, divisor] = [0, 1];
    for (let k = 0; k < d; k++) {
      let conditional = mean[k];
      for (let j = 0; j < k; j++) conditional += lower[k * d + j] * scores[j];
      const middle = Math.max(0, Math.min(1, conditional));
      const scale = LOGISTIC_SCALE * lower[k * d + k];
      const below = logistic(-middle / scale);
      const inside = logistic((1 - middle) / scale) - below;
      if (random) {
        const share = below + inside * random.uniform();
        point[k] = Math.max(0, Math.min(1, middle + scale * Math.log(share / (1 - share))));
      }
      scores[k] = (point[k] - conditional) / lower[k * d + k];
      const gap = Math.abs(point[k] - middle) / scale;
      logDensity -= gap;
      divisor *= scale * inside * (gap > NEGLIGIBLE_TAIL ? 1 : (1 + Math.exp(-gap)) ** 2);
      // The divisors are multiplied to save logarithms, until their product comes near to underflowing.
      if (divisor < 1e-200) [logDensity, divisor] = [logDensity - Math.log(divisor), 1];
    }
    return logDensity - Math.log(divisor);
  }
}
