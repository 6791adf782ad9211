// Judges from a fit's residuals whether its best basin may be only a local optimum, which restarts must check.
import { autocorrelations } from '../../residuals/autocorrelation.js';
import { partOf, type Series, varianceOf } from '../../residuals/loss.js';
import { rankFeasible } from '../../samples/context.js';
import { devianceGap, type FitContext } from './context.js';

/** An autocorrelation is significant if it lies this many standard errors from 0. */
const MIN_AUTOCORRELATION_Z_SCORE = 2.5;
/** How many rival basins must confirm the best one, by the strongest autocorrelation of its residuals. */
const RESTARTS_BY_AUTOCORRELATION = [
  { above: 0.7, rivals: 4 },
  { above: 0.45, rivals: 2 },
  { above: 0.2, rivals: 1 },
];
/** With fewer residuals than this, autocorrelation cannot be detected. */
const minResidualsForCorrelation = (parameters: number) => Math.max(20, 4 * parameters);
/** A fit explains little unless its deviance is below a typical sample's by this much per residual. */
const MIN_DEVIANCE_GAIN_PER_RESIDUAL = 1.5;
/** A series is a misfit if its residuals have this many times the variance of its noise. */
const MISFIT_VARIANCE_RATIO = 4;
const MIN_RESIDUALS_FOR_MEDIAN = 20;
const MEDIAN_SQUARE_OF_NORMAL = 0.455;

/** How many restarts the pattern or the size of these residuals calls for. 0 if they look like noise. */
export function restartsForMisfit({ view, models }: FitContext, centre: number): number {
  const { residuals } = view.samples[centre];
  if (!residuals) return 0;
  const patterns = autocorrelations(models.loss, residuals, MIN_AUTOCORRELATION_Z_SCORE);
  const strongest = Math.max(0, ...patterns.map(({ correlation }) => Math.abs(correlation)));
  const aboveNoise = models.loss
    .seriesOf(residuals)
    .some((series) => isFarAboveNoise(partOf(residuals, series), series));
  return Math.max(RESTARTS_BY_AUTOCORRELATION.find(({ above }) => strongest > above)?.rivals ?? 0, aboveNoise ? 2 : 0);
}

/** Where the user gave no deviations, the median residual stands for the noise, and a few large ones are a misfit. */
function isFarAboveNoise(residuals: Float64Array, { standardized, robust, count }: Series): boolean {
  const variance = varianceOf(residuals, robust);
  if (standardized) return variance > MISFIT_VARIANCE_RATIO;
  const medianSquare = residuals.map((residual) => residual ** 2).sort()[count >> 1];
  return (
    count >= MIN_RESIDUALS_FOR_MEDIAN && variance > (MISFIT_VARIANCE_RATIO * medianSquare) / MEDIAN_SQUARE_OF_NORMAL
  );
}

/**
 * How many rival basins must end no better before the best one is accepted. The global optimum leaves residuals that
 * look like noise, and then none is needed. A local one leaves a pattern, but so does an imperfect model.
 */
export function confirmingRestartsNeeded(context: FitContext, centre: number): number {
  const { view, models } = context;
  const { residuals } = view.samples[centre];
  if (!residuals) return 1;
  const series = models.loss.seriesOf(residuals);
  const checkable =
    series.every(({ standardized }) => standardized) ||
    (series.some(({ ordered }) => ordered) && residuals.length >= minResidualsForCorrelation(view.domain.axes.length));
  const wanted = Math.max(restartsForMisfit(context, centre), checkable ? 0 : 1);
  return wanted > 0 && isBarelyBetterThanMedian(context, centre, residuals.length) ? 3 * wanted : wanted;
}

/** Whether the sum of squares at the centre is not even a few times less than at a typical sample. */
function isBarelyBetterThanMedian(context: FitContext, centre: number, count: number): boolean {
  const ranked = rankFeasible(context, context.globalTraining);
  return devianceGap(context, ranked.at(ranked.length >> 1) ?? centre, centre) < MIN_DEVIANCE_GAIN_PER_RESIDUAL * count;
}
