// Everything that the fit strategy reads to make one proposal.
import { addScaled } from '../../../linalg/vectors.js';
import { type ProposalContext, samplesOf } from '../../samples/context.js';
import type { ResidualModel, ResidualModelCache } from '../../surrogates/residual/residual-model.js';
import { hasResiduals, squaredResidualDistance } from '../../surrogates/residual/residual-space.js';

export interface FitContext extends ProposalContext {
  readonly models: ResidualModelCache;
}

/** A sample whose deviance is lower by this much, which is two standard errors, is a clearly better fit. */
export const CLEAR_DEVIANCE_GAIN = 4;

const residualsOf = (context: FitContext, samples: number[]) =>
  samplesOf(context, samples).map(({ residuals }) => residuals);

const weightedProduct = (weights: Float64Array, a: Float64Array, b: Float64Array) =>
  weights.reduce((sum, weight, i) => sum + weight * a[i] * b[i], 0);

export function residualModelAt({ view, models, noiseStatus }: FitContext, centre: number): ResidualModel | null {
  const sample = view.samples[centre];
  return hasResiduals(sample) ? models.modelAround(sample, noiseStatus === 'noisy') : null;
}

/** The reduced chi-square, or 1 if that is less. It is 1 wherever the deviations are estimated. */
function overdispersion({ models }: FitContext, residuals: Float64Array): number {
  const squares = weightedProduct(models.loss.weights(residuals), residuals, residuals);
  return Math.max(1, squares / residuals.length);
}

/** By how much the deviance at one sample exceeds that at another. Infinite unless both have residuals. */
export function devianceGap(context: FitContext, worse: number, better: number): number {
  const { loss } = context.models;
  const [a, b] = residualsOf(context, [worse, better]);
  // If the user's deviations are too small, every gain looks large, so it is divided by the reduced chi-square.
  return a && b ? (loss.deviance(a) - loss.deviance(b)) / overdispersion(context, b) : Infinity;
}

/** The squared distance between two samples' residuals, in variances at the optimum. NaN if any has no residuals. */
export function squaredChange(context: FitContext, optimum: number, a: number, b: number): number {
  const [best, from, to] = residualsOf(context, [optimum, a, b]);
  if (!best || !from || !to) return NaN;
  return squaredResidualDistance(from, to, context.models.loss.weights(best)) / overdispersion(context, best);
}

/** By how much the best blend (1 - t) a + t b of two samples' residuals beats the optimum. 0 if any has no residuals. */
export function gainOfBlend(context: FitContext, optimum: number, a: number, b: number): number {
  const [best, from, to] = residualsOf(context, [optimum, a, b]);
  if (!best || !from || !to) return 0;
  const weights = context.models.loss.weights(best);
  const change = addScaled(to.slice(), -1, from);
  const unbounded = -weightedProduct(weights, from, change) / weightedProduct(weights, change, change) || 0;
  const blend = addScaled(from.slice(), Math.min(1, Math.max(0, unbounded)), change);
  const gain = weightedProduct(weights, best, best) - weightedProduct(weights, blend, blend);
  return gain / overdispersion(context, best);
}
