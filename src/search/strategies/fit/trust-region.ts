// The trust region of one basin of a fit, which grows and shrinks by the ratio of actual to predicted gain.
import { predictedLoss } from '../../surrogates/residual/residual-model.js';
import { devianceGap, type FitContext, residualModelAt } from './context.js';
import type { FitBasin, FitStep } from './memory.js';

/** The initial trust radius is this times √d. */
const INITIAL_TRUST_RADIUS_FACTOR = 0.17;
/** Thresholds on actual over predicted gain: the trust radius shrinks below `poor`, and grows above `good`. */
const GAIN_RATIO_THRESHOLDS = { poor: 0.1, good: 0.6 };
/** A step must lower the deviance by more than this to reset the basin's count of steps without gain. */
const MIN_DEVIANCE_GAIN = 0.1;
const FAILURE_COUNT_DECAY = 0.8;

export const initialRadius = (dimension: number): number => INITIAL_TRUST_RADIUS_FACTOR * Math.sqrt(dimension);

export function openFitBasin(centre: number, dimension: number): FitBasin {
  const radius = initialRadius(dimension);
  return {
    best: centre,
    centre,
    radius,
    probed: 0,
    misses: 0,
    failures: 0,
    idle: 0,
    waiting: false,
    steps: [],
    fromScan: false,
  };
}

function updateRadius({ view, merit, models }: FitContext, basin: FitBasin, { sample, descent }: FitStep): void {
  const [before, after] = [descent && view.samples[descent.from].residuals, view.samples[sample].residuals];
  if (!descent || !before) return;
  const weights = models.loss.weights(before);
  const squares = (residuals: Float64Array) => residuals.reduce((sum, r, i) => sum + weights[i] * r * r, 0);
  const ratio = after && merit[sample] < Infinity ? (1 - squares(after) / squares(before)) / descent.promised : -1;
  const { radius } = basin;
  if (ratio > GAIN_RATIO_THRESHOLDS.good) basin.radius = Math.max(radius, 2 * descent.length);
  else if (ratio > GAIN_RATIO_THRESHOLDS.poor) basin.radius = Math.max(0.7 * radius, descent.length);
  // A poor step shrinks the radius only if it started from the present centre.
  else if (descent.from === basin.centre) {
    basin.radius = Math.min(radius, Math.max(0.5 * radius, 0.75 * descent.length, Number.EPSILON));
  }
  basin.misses = ratio > GAIN_RATIO_THRESHOLDS.poor ? 0 : basin.misses + 1;
}

/** Whether a sample should become the centre. Under noise the model decides, as the least loss is a lucky draw. */
function beatsCentre(context: FitContext, { centre }: FitBasin, sample: number): boolean {
  const { view, merit, noiseStatus } = context;
  if (merit[sample] === Infinity || !view.samples[sample].residuals) return false;
  if (merit[centre] === Infinity || !view.samples[centre].residuals) return true;
  const model = noiseStatus === 'noisy' ? residualModelAt(context, centre) : null;
  if (!model) return merit[sample] < merit[centre];
  const [here, there] = [centre, sample].map((at) => predictedLoss(model, model.frame.toZ(view.samples[at].point)));
  return there < here;
}

/** Updates the basin's centre and trust radius from its steps that have ended. */
export function updateFitBasin(context: FitContext, basin: FitBasin): void {
  const { view } = context;
  const ended = basin.steps.filter(({ sample }) => view.samples[sample].status !== 'pending');
  basin.steps = basin.steps.filter((step) => !ended.includes(step));
  for (const step of ended) {
    const { sample } = step;
    updateRadius(context, basin, step);
    basin.failures =
      view.samples[sample].status === 'failed' ? basin.failures + 1 : basin.failures * FAILURE_COUNT_DECAY;
    recordSample(context, basin, sample);
  }
}

/** Moves the basin to a sample that has ended, if that is an improvement. */
export function recordSample(context: FitContext, basin: FitBasin, sample: number): void {
  basin.idle++;
  basin.waiting = false;
  if (context.merit[sample] < context.merit[basin.best]) {
    if (devianceGap(context, basin.best, sample) > MIN_DEVIANCE_GAIN) basin.idle = 0;
    basin.best = sample;
  }
  if (beatsCentre(context, basin, sample)) basin.centre = sample;
}
