import type { Point, Sample } from '../strategy.js';
import { BlendPosterior } from './blend.js';
import { blendOf, fit, type FitSettings, warpOf, type Weights } from './fit.js';
import type { Features } from './metric.js';
import { UnitLosses, type Warp } from './warp.js';

/** A GP of the warped losses of some samples. Its predictions are targets; `warp` turns them into losses. */
export class Model {
  readonly weights: Weights;
  readonly warp: Warp;
  readonly signal: number;
  private posterior: BlendPosterior;

  constructor(
    readonly features: Features,
    readonly samples: readonly Sample[],
    readonly origin: Point,
    start: Weights,
    settings: FitSettings,
  ) {
    const rows = features.of(
      samples.map(({ point }) => point),
      origin,
    );
    const losses = new UnitLosses(Float64Array.from(samples, (sample) => sample.losses[0]));
    ({ weights: this.weights, signal: this.signal } = losses.constant
      ? { weights: start, signal: 1 }
      : fit(features, rows, losses, start, settings));
    this.warp = warpOf(losses, this.weights.shape);
    this.posterior = new BlendPosterior(
      blendOf(this.weights.shape),
      this.signal,
      features.apply(this.weights.metric, rows),
      this.warp.targets,
    );
  }

  get noiseDeviation(): number {
    return Math.sqrt(this.signal * this.posterior.blend.noise);
  }

  /** Where points lie in the model's own space, in which one unit is one length. */
  embed(points: readonly Point[]): Float64Array {
    return this.features.apply(this.weights.metric, this.features.of(points, this.origin));
  }

  /** Takes its own predictions at these points for results, so that it is no longer curious about them. */
  believe(points: readonly Point[]): void {
    if (points.length === 0) return;
    const { blend, signal, x, t } = this.posterior;
    const z = this.embed(points);
    this.posterior = new BlendPosterior(
      blend,
      signal,
      Float64Array.of(...x, ...z),
      Float64Array.of(...t, ...this.posterior.predictMean(z)),
    );
  }

  means(points: readonly Point[]): Float64Array {
    return this.posterior.predictMean(this.embed(points));
  }

  predict(embedded: Float64Array) {
    return this.posterior.predict(embedded);
  }

  predictWithGradient(embedded: Float64Array) {
    return this.posterior.predictWithGradient(embedded);
  }
}
