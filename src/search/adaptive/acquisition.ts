import type { Point } from '../strategy.js';
import { toRows } from '../training-set.js';
import type { Model } from './model.js';
import { pointsOf, type Scene } from './scene.js';

/** The log of the chance that a trial at each row succeeds and keeps the outcome constraints. */
export type LogChance = (rows: Float64Array) => Float64Array;

export interface Aim {
  /** The target to improve on. */
  incumbent: number;
  /** The model's deviation counts this many times. */
  curiosity: number;
  /** Beyond this many lengths from the model's origin, the score falls away steeply. */
  radius: number;
  /** What each real coordinate costs at a wall of the cube. */
  edge: number;
  logChance?: LogChance;
}

const WALL = 30;
const LEAST_VARIANCE = 1e-24;
const NUDGE = 1e-6;

/** Φ(-x) / φ(x) for x ≥ 0, and 1 - x times it, which would cancel if it were computed so. */
function mills(x: number): [number, number] {
  if (x > 2.5) {
    let tail = 0;
    for (let k = 40; k > 0; k--) tail = k / (x + tail);
    return [1 / (x + tail), tail / (x + tail)];
  }
  let [sum, term] = [0, x];
  for (let k = 3; term > 1e-14; k += 2) [sum, term] = [sum + term, (term * x * x) / k];
  const ratio = Math.sqrt(Math.PI / 2) * Math.exp((x * x) / 2) - sum;
  return [ratio, 1 - x * ratio];
}

/** log h(u) and its slope, where h(u) = φ(u) + u Φ(u) is the expected improvement of a standard normal on u. */
export function logImprovement(u: number): [number, number] {
  const logDensity = -(u * u + Math.log(2 * Math.PI)) / 2;
  const [ratio, rest] = mills(Math.abs(u));
  if (u < 0) return [logDensity + Math.log(rest), ratio / rest];
  const density = Math.exp(logDensity);
  const h = u + density * rest;
  return [Math.log(h), (1 - density * ratio) / h];
}

/** The best target expected of the feasible ones among `known`, or of a pending sample that will likely be one. */
export function incumbentOf(scene: Scene, model: Model, known: readonly number[], pending: readonly number[]): number {
  const awaited = pointsOf(scene, pending);
  const chances = awaited.length > 0 ? scene.logChance?.(toRows(awaited)) : undefined;
  const likely = awaited.filter((_, k) => !chances || chances[k] > Math.log(0.5));
  return Math.min(
    ...model.means([
      ...pointsOf(
        scene,
        known.filter((index) => scene.merit[index] < Infinity),
      ),
      ...likely,
    ]),
  );
}

/** The log of the expected improvement, in targets, times the chance of a usable result. */
export class Acquisition {
  constructor(
    readonly model: Model,
    readonly aim: Aim,
  ) {}

  scores(points: readonly Point[]): Float64Array {
    const { model, aim } = this;
    const { count } = model.features;
    const z = model.embed(points);
    const { mean, variance } = model.posterior.predict(z);
    const chances = points.length > 0 ? aim.logChance?.(toRows(points)) : undefined;
    return mean.map((_, k) => {
      const deviation = aim.curiosity * Math.sqrt(variance[k] + LEAST_VARIANCE);
      const beyond = Math.max(0, this.reach(z, k * count) - 1);
      const [gain] = logImprovement((aim.incumbent - mean[k]) / deviation);
      return gain + Math.log(deviation) - WALL * beyond ** 2 + (chances?.[k] ?? 0) - this.edgeCost(points[k]);
    });
  }

  scoreWithGradient(point: Point): { score: number; gradient: Float64Array } {
    const { model, aim } = this;
    const z = model.embed([point]);
    const { mean, variance, meanGradient, varianceGradient } = model.posterior.predictWithGradient(z);
    const deviation = aim.curiosity * Math.sqrt(variance + LEAST_VARIANCE);
    const u = (aim.incumbent - mean) / deviation;
    const [gain, slope] = logImprovement(u);
    const reach = this.reach(z, 0);
    const beyond = Math.max(0, reach - 1);
    const inwards = beyond > 0 ? (2 * WALL * beyond) / (reach * aim.radius ** 2) : 0;
    const perVariance = variance > 0 ? (1 - slope * u) / (2 * (variance + LEAST_VARIANCE)) : 0;
    for (let i = 0; i < z.length; i++) {
      z[i] = perVariance * varianceGradient[i] - (slope / deviation) * meanGradient[i] - inwards * z[i];
    }
    const gradient = model.features.pullBack(model.weights.metric, z);
    return {
      score:
        gain +
        Math.log(deviation) -
        WALL * beyond ** 2 +
        this.addChance(point, gradient) -
        this.edgeCost(point, gradient),
      gradient,
    };
  }

  /** Returns the log chance at a point, and adds its gradient by differences. */
  private addChance(point: Point, gradient: Float64Array): number {
    if (!this.aim.logChance) return 0;
    const { numeric } = this.model.features;
    const steps = numeric.map((axis) => (point[axis] < 0.5 ? NUDGE : -NUDGE));
    const chances = this.aim.logChance(
      toRows([point, ...numeric.map((axis, i) => point.with(axis, point[axis] + steps[i]))]),
    );
    for (const [i, axis] of numeric.entries()) gradient[axis] += (chances[i + 1] - chances[0]) / steps[i];
    return chances[0];
  }

  /** A model is least sure in the corners, where an optimum seldom is. Takes the cost's slope off `gradient`. */
  private edgeCost(point: Point, gradient?: Float64Array): number {
    const { edge } = this.aim;
    const { axes } = this.model.features;
    let cost = 0;
    for (let axis = 0; edge > 0 && axis < point.length; axis++) {
      if (axes[axis].kind !== 'real') continue;
      const outwards = 2 * point[axis] - 1;
      const cubed = outwards * outwards * outwards;
      cost += edge * cubed * outwards;
      if (gradient) gradient[axis] -= 8 * edge * cubed;
    }
    return cost;
  }

  /** The distance from the origin, in radii. */
  private reach(z: Float64Array, at: number): number {
    let squares = 0;
    for (let i = 0; i < this.model.features.count; i++) squares += z[at + i] ** 2;
    return Math.sqrt(squares) / this.aim.radius;
  }
}
