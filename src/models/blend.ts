// A GP for callers that learn their own map of the inputs and targets, and so need derivatives in the data:
//
//     C = signal (1 + k(z) + rough matern52(ratio z) + linear s + square s² + bowl |x|² |x'|² + noise I)
//     z = |x - x'|²,   s = x · x'
import { contract, derivativesOf, spareTriangles } from './gp-contraction.js';
import type { Hyperparameters, Trend } from './gp-form.js';
import { gpLayout } from './gp-layout.js';
import { Posterior } from './gp-posterior.js';
import { GpSystem } from './gp-system.js';
import { TrendDerivatives } from './gp-trend.js';

/** `covariance` is k, by default `sqexp`. Terms that are left out cost nothing. */
export type Blend = Partial<Trend> &
  (
    | { covariance?: 'sqexp' | 'matern52'; noise: number; rough?: number; ratio?: number; shape?: undefined }
    | { covariance: 'ratquad'; noise: number; rough?: undefined; ratio?: undefined; shape: number }
  );

/** The data error and its derivatives at a fixed signal; those in the blend's numbers are in their logs. */
export interface Evidence {
  error: number;
  signal: number;
  alongNoise: number;
  alongRough: number;
  alongRatio: number;
  alongShape: number;
  alongLinear: number;
  alongSquare: number;
  alongBowl: number;
  /** n × d */
  alongX: Float64Array;
  alongT: Float64Array;
}

function hyperparametersOf(blend: Blend, signal: number, inputs: number): Hyperparameters {
  const { covariance = 'sqexp', noise, rough, ratio = 1, shape = 0, linear = 0, square = 0, bowl = 0 } = blend;
  return {
    covariance,
    bias: signal,
    noise: signal * noise,
    precision: new Float64Array(inputs).fill(1),
    signal,
    shape,
    mean: 0,
    rough: rough ? { signal: signal * rough, ratio } : undefined,
    trend:
      linear || square || bowl ? { linear: signal * linear, square: signal * square, bowl: signal * bowl } : undefined,
  };
}

/**
 * For at least one point; undefined if C is not finite. `signalOf` chooses the signal variance from tᵀ C⁻¹ t at unit
 * signal (that over n is the likeliest), and must not itself use a model, as the heap is in use.
 */
export function evidence(
  blend: Blend,
  x: Float64Array,
  t: Float64Array,
  signalOf: (misfit: number) => number,
): Evidence | undefined {
  const inputs = x.length / t.length;
  const hyper = hyperparametersOf(blend, 1, inputs);
  const system = new GpSystem(hyper, x, gpLayout(t.length, inputs, spareTriangles(hyper)));
  if (Number.isNaN(system.factorise(x, 0, (p) => derivativesOf(system, p)))) return undefined;
  const misfit = system.solve(t);
  const signal = signalOf(misfit);
  const error = system.halfLogDeterminant() + (misfit / signal + t.length * Math.log(signal)) / 2;

  const { heap, kernels, at } = system;
  heap.fill(0, at.pulls, at.pulls + 4 * system.tiles * inputs);
  const trend = hyper.trend && new TrendDerivatives(system, hyper.trend);
  const { trace, alongRough, alongRatio, alongShape } = contract(system, x, signal, (first, weighedSlopes, g) => {
    trend?.addPanel(first, g, weighedSlopes);
    kernels.addPulls(at.points, first, inputs, weighedSlopes, at.pulls);
  });
  const alongX = heap.slice(at.pulls, at.pulls + x.length);
  for (let i = 0; i < alongX.length; i++) alongX[i] *= 2;
  const alongTrend = trend?.finish(x, alongX) ?? { alongLinear: 0, alongSquare: 0, alongBowl: 0 };
  const alongT = heap.slice(at.alpha, at.alpha + t.length);
  for (let k = 0; k < alongT.length; k++) alongT[k] /= signal;
  const alongNoise = (blend.noise * trace) / 2;
  return { error, signal, alongNoise, alongRough, alongRatio, alongShape, ...alongTrend, alongX, alongT };
}

/** For at least one point. */
export function blendPosterior(blend: Blend, signal: number, x: Float64Array, t: Float64Array): Posterior {
  return Posterior.factorised(hyperparametersOf(blend, signal, x.length / t.length), { x, t });
}
