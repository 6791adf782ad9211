import { claim, layOut } from './workspace.js';

/** Replaces each squared distance z in `values` by the covariance k(z), and writes dk/dz to `slopes` if given. */
export function applyProfile(
  covariance: 'sqexp' | 'matern52',
  signal: number,
  values: Float64Array,
  slopes?: Float64Array,
): void {
  const { length } = values;
  const at = layOut({ values: length, slopes: length });
  const { heap, kernels } = claim(at);
  heap.set(values, at.values);
  heap.fill(0, at.values + length, at.slopes);
  kernels[covariance](at.values, at.slopes, at.slopes - at.values, signal, 0);
  values.set(heap.subarray(at.values, at.values + length));
  slopes?.set(heap.subarray(at.slopes, at.slopes + length));
}
