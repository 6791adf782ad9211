import type { GpForm } from './gp-form.js';
import { dataError, type GpData } from './gp-likelihood.js';
import { priorError, type WeightPrior } from './prior.js';

const average = (values: Float64Array) => values.reduce((sum, value) => sum + value / values.length, 0);

function varianceOf(values: Float64Array): number {
  const mean = average(values);
  return average(values.map((value) => (value - mean) ** 2));
}

/** The logarithm of a variance, or 0 if there is no spread to go by. */
const logOf = (variance: number) => (variance > 0 && variance < Infinity ? Math.log(variance) : 0);

/** Weights in the units of the data: each length is one deviation of its input, times √d. */
function scaledWeights(form: GpForm, { x, t }: GpData): Float64Array {
  const { inputs, precisionCount } = form;
  const spreads = Float64Array.from({ length: inputs }, (_, i) => varianceOf(t.map((_target, k) => x[k * inputs + i])));
  const signal = logOf(varianceOf(t));
  return form.pack({
    bias: logOf(average(t.map((target) => target ** 2))),
    noise: signal - 2,
    precision: (precisionCount === 1 ? [average(spreads)] : spreads).map((spread) => -logOf(inputs * spread)),
    signal,
  });
}

/**
 * Where a first fit starts: the likelier of zeros and weights scaled to the data. From zeros, inputs far from unit size
 * look like pure noise, and the gradient along their lengths vanishes.
 */
export function firstWeights(form: GpForm, data: GpData, prior: WeightPrior): Float64Array {
  const errorAt = (weights: Float64Array) => dataError(form, weights, data) + priorError(prior, weights);
  const [zeros, scaled] = [form.pack({}), scaledWeights(form, data)];
  return errorAt(scaled) < errorAt(zeros) ? scaled : zeros;
}
