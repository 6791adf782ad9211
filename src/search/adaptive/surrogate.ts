import type { Point, Surrogate } from '../strategy.js';
import type { Prediction } from '../types.js';
import type { Model } from './model.js';

/** A model's beliefs as losses. The mean is the warped model's median, which no long tail can drag away. */
export class LossSurrogate implements Surrogate {
  constructor(
    private readonly model: Model,
    readonly noisy: boolean,
  ) {}

  predict(points: readonly Point[]): Prediction[] {
    const { model } = this;
    const { mean, variance } = model.predict(model.embed(points));
    const loss = (target: number) => model.warp.invert(target).loss;
    return Array.from(mean, (target, k) => {
      const deviation = Math.sqrt(variance[k]);
      return {
        mean: loss(target),
        deviation: Math.max(0, loss(target + deviation) / 2 - loss(target - deviation) / 2),
      };
    });
  }

  gradient(point: Point): number[] {
    const { model } = this;
    const { mean, meanGradient } = model.predictWithGradient(model.embed([point]));
    const { slope } = model.warp.invert(mean);
    return Array.from(model.features.pullBack(model.weights.metric, meanGradient), (along) => along * slope);
  }
}
