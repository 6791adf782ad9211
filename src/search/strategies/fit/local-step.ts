// Chooses a fit's next point in one basin: a step along each axis, then descent, then steps to refine the Jacobian.
import { matrixTimesVector, trace } from '../../../linalg/products.js';
import { distance, dot, norm } from '../../../linalg/vectors.js';
import { showsRounding } from '../../basins/noise-test.js';
import { pointsOf, type Step } from '../../samples/context.js';
import { freeAxes } from '../../surrogates/residual/frame.js';
import type { SlopeUncertainty } from '../../surrogates/residual/residual-gp.js';
import { neighbourCountForModel, predictedLoss, type ResidualModel } from '../../surrogates/residual/residual-model.js';
import { type Point, sameChoices } from '../../view.js';
import { type FitContext, residualModelAt } from './context.js';
import { type DescentStep, DescentStepSolver } from './descent.js';
import type { FitBasin, FitStep } from './memory.js';
import { axisStep, type SlopeAccuracyGoal, slopeMeasuringPoint } from './slope-steps.js';
import { initialRadius } from './trust-region.js';

/** A gain below this many times the model's `resolution` is not worth a step. 0.001 is 1/30 of a standard error. */
const NEGLIGIBLE_GAIN_FACTORS = { exact: 0.001, noisy: 0.03 };
/** The relative error left in the final Jacobian. Standard errors are off by less, as most of it averages out. */
const MAX_JACOBIAN_ERROR = { exact: 0.03, noisy: 0.08 };
/** The final Jacobian must be accurate even if the GP's length scale is this many times shorter than was fitted. */
const LENGTH_SCALE_SAFETY_FACTOR = 4;
/** A direction is flat if its whole range changes the loss by at most this many times the model's `resolution`. */
const FLAT_LOSS_CHANGE_FACTOR = 10;
/** An axis needs no initial step if the variance of its slope is already below this share of the prior variance. */
const KNOWN_SLOPE_VARIANCE_SHARE = 0.05;
/** A new descent step must beat the pending ones by this share of its own predicted gain. */
const MIN_GAIN_SHARE_OVER_PENDING = 0.03;
const MAX_MODELLED_PENDING_POINTS = 128;
/** Once a basin's decaying count of failures exceeds this, its steps avoid the region where failure is likely. */
const FAILURES_TO_AVOID_REGION = 1.5;

/** With noisy or rounded outputs a basin stops soon, since runs across the posterior then do better than short steps. */
const maxStepsWithoutGain = (context: FitContext, axes: number, coarse: boolean) =>
  (showsRounding(context) ? 1 : coarse || context.noiseStatus === 'noisy' ? 2 : 4) * (axes + 5);

export interface BasinMove extends Step, Omit<FitStep, 'sample'> {
  /** The changes to the basin's state if this move is proposed. */
  changes?: Partial<FitBasin>;
}

/** A basin's next move. A step must be predicted to remove `minGainShare` of the loss; 0 converges fully. */
export function nextMove(context: FitContext, basin: FitBasin, minGainShare: number): BasinMove | null {
  const { view, noiseStatus } = context;
  const centre = view.samples[basin.centre].point;
  const axes = freeAxes(view.domain, centre);
  // A basin has no more steps pending than its model can hold, since the rest would be wasted.
  if (basin.waiting || basin.steps.length >= neighbourCountForModel(axes.length, noiseStatus === 'noisy')) return null;
  // At a kink, a cliff or under noise the model may predict gains for ever, so a basin that gains nothing stops.
  if (basin.idle > maxStepsWithoutGain(context, axes.length, minGainShare > 0)) return null;
  const model = residualModelAt(context, basin.centre);
  const chooser = model && new MoveChooser(context, basin, model);
  for (let k = basin.probed; k < axes.length; k++) {
    const point = axes[k] === basin.heldAxis || chooser?.isSlopeKnownAlong(k) ? null : axisStep(view, centre, axes[k]);
    if (point) return { point, purpose: 'slope', changes: { probed: k + 1 } };
  }
  basin.probed = axes.length;
  const move = chooser?.next(minGainShare) ?? null;
  basin.waiting = !move && basin.steps.length > 0;
  if (move ?? (basin.waiting || basin.heldAxis === undefined)) return move;
  // The other parameters have adjusted to the held one, so it is set free.
  delete basin.heldAxis;
  return nextMove(context, basin, minGainShare);
}

class MoveChooser {
  private readonly origin: Float64Array;
  private readonly pendingPoints: Float64Array[];
  private readonly slopeUncertainty: SlopeUncertainty;
  private readonly centreLoss: number;
  private readonly noiseKind: 'exact' | 'noisy';
  /** The mean squared slope, over all directions. */
  private readonly meanSquaredSlope: number;

  constructor(
    private readonly context: FitContext,
    private readonly basin: FitBasin,
    private readonly model: ResidualModel,
  ) {
    const { frame, gp, informationMatrix } = model;
    this.origin = new Float64Array(frame.axes.length);
    this.pendingPoints = pointsOf(context, context.pending)
      .filter((point) => sameChoices(context.view.domain, point, frame.centre))
      .map((point) => frame.toZ(point))
      .sort((a, b) => dot(a, a) - dot(b, b))
      .slice(0, MAX_MODELLED_PENDING_POINTS);
    this.slopeUncertainty = gp.slopeUncertainty(this.pendingPoints);
    this.centreLoss = predictedLoss(model, this.origin);
    this.noiseKind = context.noiseStatus === 'noisy' ? 'noisy' : 'exact';
    this.meanSquaredSlope = trace(informationMatrix, frame.axes.length) / frame.axes.length;
  }

  isSlopeKnownAlong(k: number): boolean {
    const along = this.model.frame.stepAlong(k);
    if (this.model.neighbours.length < along.length) return false;
    const variance = dot(along, matrixTimesVector(this.slopeUncertainty.slopeCovariance(this.origin), along));
    return variance < KNOWN_SLOPE_VARIANCE_SHARE * dot(along, along);
  }

  next(minGainShare: number): BasinMove | null {
    const { context, basin, model, centreLoss, origin, noiseKind } = this;
    const steps = new DescentStepSolver(
      context.view.domain,
      model,
      basin.failures > FAILURES_TO_AVOID_REGION ? context.logFeasibility : undefined,
      basin.heldAxis,
    );
    // Noise makes steps miss at any length, so it must not shrink the trust region to nothing.
    const radius = Math.max(basin.radius, noiseKind === 'noisy' ? initialRadius(origin.length) / 4 : 0);
    const tolerance = Math.max(NEGLIGIBLE_GAIN_FACTORS[noiseKind] * model.resolution, minGainShare * centreLoss);
    const step = steps.bestStepWithin(radius);
    if (step && centreLoss - step.loss > tolerance) {
      const move = this.descendOrMeasureSlope(step, steps);
      if (move || basin.steps.length > 0) return move;
    }
    return this.measureUncertainSlopes(minGainShare > 0) ?? this.lastTryBeforeConverging(steps, radius, tolerance);
  }

  /** The model may predict no gain only because its slopes are uncertain, so those are measured before stopping. */
  private measureUncertainSlopes(coarse: boolean): BasinMove | null {
    const { origin: z, model, noiseKind } = this;
    const floor = coarse ? 0.03 * this.meanSquaredSlope : FLAT_LOSS_CHANGE_FACTOR * model.resolution;
    if (coarse) return this.measureSlope({ z, accuracy: 0.5, floor, maxLength: 0.05, varianceShare: 0.1 });
    const goal = { z, accuracy: MAX_JACOBIAN_ERROR[noiseKind], floor, varianceShare: 0 };
    if (noiseKind === 'noisy') return this.measureSlope({ ...goal, maxLength: 0.25 });
    // A GP with few samples trusts distant ones too much, so the final check assumes a shorter length scale.
    const cautious = model.gp.withShorterLengthScale(LENGTH_SCALE_SAFETY_FACTOR).slopeUncertainty(this.pendingPoints);
    return this.measureSlope({ ...goal, maxLength: 0.1 }, cautious);
  }

  /** Proposes the descent step. If a like one is pending, or recent ones fell short, it measures a slope instead. */
  private descendOrMeasureSlope(step: DescentStep, steps: DescentStepSolver): BasinMove | null {
    const { basin, model, pendingPoints, centreLoss, meanSquaredSlope } = this;
    const length = norm(step.modelCoordinates);
    const promised = Math.min(centreLoss, ...pendingPoints.map((z) => predictedLoss(model, z)));
    const around = { accuracy: 0.1, maxLength: 0.3 * length, varianceShare: 0.3 };
    if (this.isUntried(step) && promised - step.loss > MIN_GAIN_SHARE_OVER_PENDING * (centreLoss - step.loss)) {
      const repair = basin.misses >= 2 && pendingPoints.length === 0 && this.noiseKind === 'exact';
      const measured = repair ? this.measureSlope({ z: this.origin, floor: 0.03 * meanSquaredSlope, ...around }) : null;
      return measured ?? this.toDescentMove(step);
    }
    // Spare workers measure the Jacobian where the step will land, a round early, and then try other lengths.
    const ahead = this.measureSlope({ z: step.modelCoordinates, floor: 0.003 * meanSquaredSlope, ...around });
    if (ahead) return ahead;
    for (const radius of [0.5, 2].map((factor) => factor * length)) {
      const other = steps.bestStepWithin(radius);
      if (
        other &&
        this.isUntried(other) &&
        pendingPoints.every((z) => distance(z, other.modelCoordinates) > 0.3 * radius)
      ) {
        return this.toDescentMove(other);
      }
    }
    return null;
  }

  /** Before a basin counts as converged, tries other step lengths and each integer parameter's adjacent levels. */
  private lastTryBeforeConverging(steps: DescentStepSolver, radius: number, tolerance: number): BasinMove | null {
    const { context, basin, model, centreLoss, pendingPoints } = this;
    const promises = (step: DescentStep) => centreLoss - step.loss > tolerance && pendingPoints.length === 0;
    // In a thin, curved valley the solver may fail at the full radius and succeed at a shorter one.
    const otherRadii = [Math.max(4 * radius, 0.05), radius / 4, radius / 16];
    for (const other of basin.idle < 2 * this.origin.length + 10 ? otherRadii : []) {
      const step = steps.bestStepWithin(other);
      if (step && promises(step) && this.isUntried(step)) return this.toDescentMove(step);
    }
    const { axes } = context.view.domain;
    const tried = [
      ...model.neighbours.map(({ point }) => point),
      ...pointsOf(context, [...context.pending, ...context.failed]),
    ];
    const sameLevels = (a: Point, b: Point) => axes.every(({ kind }, axis) => kind === 'real' || a[axis] === b[axis]);
    for (const step of steps.stepsToAdjacentLevels(radius)) {
      const fresh = !tried.some((point) => sameLevels(point, step.point));
      if ((fresh || promises(step)) && this.isUntried(step)) return { point: step.point, purpose: 'local' };
    }
    return null;
  }

  private isUntried({ point }: DescentStep): boolean {
    return !this.context.view.sampleAt(point);
  }

  private toDescentMove({ point, modelCoordinates, loss }: DescentStep): BasinMove {
    const promised = Math.max(Number.EPSILON, 1 - loss / this.centreLoss);
    return { point, purpose: 'local', descent: { from: this.basin.centre, length: norm(modelCoordinates), promised } };
  }

  private measureSlope(goal: SlopeAccuracyGoal, uncertainty = this.slopeUncertainty): BasinMove | null {
    const point = slopeMeasuringPoint(this.context, this.model, uncertainty, goal);
    return point && { point, purpose: 'slope', changes: { misses: Math.min(1, this.basin.misses) } };
  }
}
