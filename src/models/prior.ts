/** Gaussian beliefs about weights. Each term pulls one weight towards a mean; a weight may have several, or none. */
export type WeightPrior = readonly { weight: number; mean: number; precision: number }[];

/** One Gaussian for each weight. An infinite variance leaves that weight free. */
export function independentPrior(mean: ArrayLike<number>, variance: ArrayLike<number>): WeightPrior {
  return Array.from(mean, (centre, weight) => ({ weight, mean: centre, precision: 1 / variance[weight] }));
}

/** Σ precision (w - mean)² / 2. Adds its gradient to `gradient`. */
export function priorError(prior: WeightPrior, weights: ArrayLike<number>, gradient?: Float64Array): number {
  let error = 0;
  for (const { weight, mean, precision } of prior) {
    const gap = weights[weight] - mean;
    error += (precision * gap * gap) / 2;
    if (gradient) gradient[weight] += precision * gap;
  }
  return error;
}
