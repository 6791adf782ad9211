// A GP for callers that learn their own map of the inputs and targets, and so need derivatives in the data:
//
//     C = signal (1 + k(z) + rough matern52(ratio z) + noise I),   z = |x - x'|²
import { contract, derivativesOf, spareTriangles } from './gp-contraction.js';
import type { Hyperparameters } from './gp-form.js';
import { Posterior } from './gp-posterior.js';
import { gpLayout, GpSystem } from './gp-system.js';

/** `covariance` is k, by default `sqexp`. With no `rough`, k stands alone. */
export type Blend =
  | { covariance?: 'sqexp' | 'matern52'; noise: number; rough?: number; ratio?: number; shape?: undefined }
  | { covariance: 'ratquad'; noise: number; rough?: undefined; ratio?: undefined; shape: number };

/** The data error and its derivatives at a fixed signal; those in the blend's numbers are in their logs. */
export interface Evidence {
  error: number;
  signal: number;
  alongNoise: number;
  alongRough: number;
  alongRatio: number;
  alongShape: number;
  /** n × d */
  alongX: Float64Array;
  alongT: Float64Array;
}

function hyperparametersOf(blend: Blend, signal: number, inputs: number): Hyperparameters {
  const { covariance = 'sqexp', noise, rough, ratio = 1, shape = 0 } = blend;
  return {
    covariance,
    bias: signal,
    noise: signal * noise,
    precision: new Float64Array(inputs).fill(1),
    signal,
    shape,
    mean: 0,
    rough: rough ? { signal: signal * rough, ratio } : undefined,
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
  const { trace, alongRough, alongRatio, alongShape } = contract(system, x, signal, (first, weighedSlopes) => {
    kernels.addPulls(at.points, first, inputs, weighedSlopes, at.pulls);
  });
  const alongX = heap.slice(at.pulls, at.pulls + x.length);
  for (let i = 0; i < alongX.length; i++) alongX[i] *= 2;
  const alongT = heap.slice(at.alpha, at.alpha + t.length);
  for (let k = 0; k < alongT.length; k++) alongT[k] /= signal;
  return { error, signal, alongNoise: (blend.noise * trace) / 2, alongRough, alongRatio, alongShape, alongX, alongT };
}

/** For at least one point. */
export function blendPosterior(blend: Blend, signal: number, x: Float64Array, t: Float64Array): Posterior {
  return Posterior.factorised(hyperparametersOf(blend, signal, x.length / t.length), { x, t });
}
