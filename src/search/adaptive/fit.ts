// Learns a model's warp, metric and covariance together, by the marginal likelihood of the losses.
import { minimize } from '../../linalg/minimize.js';
import { type Blend, evidence } from './blend.js';
import type { Features } from './metric.js';
import { T } from './tuning.js';
import { type UnitLosses, Warp } from './warp.js';

/** What a fit finds, and the next one starts from. */
export interface Weights {
  /** In the order of `SHAPE`. */
  shape: number[];
  metric: number[];
}

export interface FitSettings {
  evaluations: number;
  /** How firmly the metric is held to the axes. */
  alignment: number;
  noisy: boolean;
}

const shapeOf = (noisy: boolean) => [
  {
    mean: noisy ? -4 : T('noiseMean', -16),
    deviation: noisy ? 3 : T('noiseSd', 8),
    lower: T('noiseLow', -29),
    upper: 2,
    unit: 2,
  },
  { mean: T('roughMean', -2), deviation: T('roughSd', 4), lower: -25, upper: 4, unit: 2 },
  { mean: T('ratioMean', 1), deviation: T('ratioSd', 1.5), lower: -1, upper: 9, unit: 1 },
  { mean: T('aMean', -1), deviation: T('aSd', 2), lower: T('aLow', -6), upper: 5, unit: 2 },
  { mean: T('powMean', 0.6), deviation: T('powSd', 0.6), lower: -0.5, upper: 2.2, unit: 0.4 },
  { mean: T('bMean', 3), deviation: T('bSd', 3), lower: T('bLow', -5), upper: 9, unit: 2 },
];
const WARP_AT = 3;
const SHAPE_COUNT = 6;

export const blendOf = (shape: ArrayLike<number>): Blend => ({
  noise: Math.exp(shape[0]),
  rough: Math.exp(shape[1]),
  ratio: Math.exp(shape[2]),
});
export const warpOf = (losses: UnitLosses, shape: readonly number[]) => new Warp(losses, shape.slice(WARP_AT));

export function firstWeights(features: Features): Weights {
  const shape = shapeOf(false).map(({ mean }) => mean);
  shape[0] = -8;
  return { shape, metric: [...features.diagonal(4 / Math.sqrt(features.axes.length))] };
}

function metricPrior(features: Features, metric: Float64Array, alignment: number, gradient: Float64Array): number {
  const { count, first, offset } = features;
  const precisions = features.precisions(metric);
  const total = precisions.reduce((sum, precision) => sum + precision, 0);
  const evenness = T('even', 0.25);
  let error = 0;
  for (let i = 0; i < count; i++) {
    const diagonal = metric[offset[i] + i];
    error += alignment * Math.log(precisions[i] / diagonal ** 2) - evenness * Math.log((count * precisions[i]) / total);
    gradient[offset[i] + i] -= (2 * alignment) / diagonal;
    for (let j = first[i]; j <= i; j++) {
      gradient[offset[i] + j] +=
        2 * metric[offset[i] + j] * ((alignment - evenness) / precisions[j] + (evenness * count) / total);
    }
  }
  return error;
}

/** A belief about the spread of the points, in lengths. */
function spreadPrior(z: Float64Array, n: number, gradient: Float64Array): number {
  let squares = 1e-300;
  for (let i = 0; i < z.length; i++) squares += z[i] * z[i];
  const sd = T('spreadSd', 1);
  const gap = (Math.log(squares / n) / 2 - T('spreadMean', 0.4)) / sd;
  for (let i = 0; i < z.length; i++) gradient[i] += (gap / sd / squares) * z[i];
  return (gap * gap) / 2;
}

export function fit(features: Features, rows: Float64Array, losses: UnitLosses, start: Weights, settings: FitSettings) {
  const { count, first, offset, entries } = features;
  const n = losses.units.length;
  const beliefs = shapeOf(settings.noisy);
  const STEP = T('mstep', 0.4);
  const unpack = (free: Float64Array) => {
    const change = free.slice(SHAPE_COUNT).map((v) => v * STEP);
    for (let i = 0; i < count; i++) change[offset[i] + i] = Math.exp(change[offset[i] + i]);
    return {
      shape: beliefs.map(({ unit }, i) => free[i] * unit),
      change,
      metric: features.product(change, start.metric),
    };
  };
  let best = { error: Infinity, signal: 1, weights: start };
  const objective = (free: Float64Array, gradient: Float64Array) => {
    const { shape, change, metric } = unpack(free);
    const warp = warpOf(losses, shape);
    const z = features.apply(metric, rows);
    const found = evidence(blendOf(shape), z, warp.targets, (misfit) => misfit / n);
    if (!found) return Infinity;
    let error = found.error - warp.logJacobian + spreadPrior(z, n, found.alongX);
    gradient.set([found.alongNoise, found.alongRough, found.alongRatio]);
    for (let i = WARP_AT; i < SHAPE_COUNT; i++) {
      const nudged = warpOf(losses, shape.with(i, shape[i] + 1e-6));
      let rise = warp.logJacobian - nudged.logJacobian;
      for (let k = 0; k < n; k++) rise += found.alongT[k] * (nudged.targets[k] - warp.targets[k]);
      gradient[i] = rise / 1e-6;
    }
    for (const [i, { mean, deviation, unit }] of beliefs.entries()) {
      error += ((shape[i] - mean) / deviation) ** 2 / 2;
      gradient[i] = (gradient[i] + (shape[i] - mean) / deviation ** 2) * unit;
    }
    const alongMetric = new Float64Array(entries);
    for (let at = 0; at < rows.length; at += count) {
      for (let i = 0; i < count; i++) {
        for (let j = first[i]; j <= i; j++) alongMetric[offset[i] + j] += found.alongX[at + i] * rows[at + j];
      }
    }
    error += metricPrior(features, metric, settings.alignment, alongMetric);
    const alongChange = features.productGradient(alongMetric, start.metric);
    for (let i = 0; i < count; i++) alongChange[offset[i] + i] *= change[offset[i] + i];
    for (let i = 0; i < entries; i++) gradient[SHAPE_COUNT + i] = STEP * alongChange[i];
    if (error < best.error && error > -Infinity)
      best = { error, signal: found.signal, weights: { shape, metric: [...metric] } };
    return error;
  };
  const vector = (shape: number[], rest: number) => [
    ...shape.map((v, i) => v / beliefs[i].unit),
    ...Array<number>(entries).fill(rest),
  ];
  minimize(objective, vector(start.shape, 0), {
    lower: vector(
      beliefs.map(({ lower }) => lower),
      -8,
    ),
    upper: vector(
      beliefs.map(({ upper }) => upper),
      8,
    ),
    maxEvaluations: settings.evaluations,
    firstStep: T('fstep', 0.3),
    valueTolerance: 1e-4,
  });
  return best;
}
