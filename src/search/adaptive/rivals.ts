// Which sample opens the next basin, and when a basin turns out to be the slope of a better one.
import type { Model } from './model.js';
import { nearest, type Scene } from './scene.js';
import { T } from './tuning.js';

const STATIONS = [0.15, 0.3, 0.5, 0.7];

/** The nearest sample that is better than this one. */
export function nearestBetter(scene: Scene, among: readonly number[], index: number, metric: readonly number[]) {
  const better = among.filter((other) => scene.merit[other] < scene.merit[index]);
  return nearest(scene, better, scene.view.samples[index].point, metric, 1).at(0);
}

/** How many deviations the model expects the way between two samples to rise above its start. */
export function ridgeBetween({ view }: Scene, model: Model, from: number, to: number): number {
  const [start, end] = [view.samples[from].point, view.samples[to].point];
  const way = STATIONS.map((share) => start.map((v, axis) => v + share * (end[axis] - v)));
  const { mean, variance } = model.posterior.predict(model.embed([start, ...way]));
  return Math.max(...way.map((_, k) => (mean[k + 1] - mean[0]) / Math.sqrt(variance[k + 1] + 1e-12)));
}

/** A good sample that is far from any better one, preferably with a ridge between them. */
export function nextSeed(scene: Scene, model: Model, taken: readonly number[]): number | undefined {
  const { merit, overview } = scene;
  const ranked = overview.filter((index) => merit[index] < Infinity).sort((a, b) => merit[a] - merit[b]);
  const { metric } = model.weights;
  let [seed, highest]: [number | undefined, number] = [undefined, -Infinity];
  let peaks = 0;
  for (const index of ranked) {
    const better = nearestBetter(scene, ranked, index, metric);
    if (!better || taken.includes(index)) continue;
    const ridge = ridgeBetween(scene, model, index, better.index);
    if (ridge < T('ridgeMin', -1)) continue;
    const score =
      Math.log(better.distance) + T('ridgeW', 0.5) * Math.min(ridge, 1) - T('rankW', 0.5) * Math.log(++peaks);
    if (score > highest) [seed, highest] = [index, score];
  }
  return seed;
}
