// A fit's descent step: it minimises the modelled sum of squares within the trust region, bounds and constraints.
import { rowOf, transposed } from '../../../linalg/products.js';
import type { StepConstraint } from '../../../linalg/trust-region.js';
import { norm } from '../../../linalg/vectors.js';
import type { LogFeasibility } from '../../samples/context.js';
import { minimiseModel } from '../../surrogates/residual/gauss-newton.js';
import { predictedLoss, type ResidualModel } from '../../surrogates/residual/residual-model.js';
import { toRows } from '../../surrogates/training-set.js';
import type { Domain, Point } from '../../view.js';

/** This share of the model's predictive variance is added to the sum of squares, to discourage uncertain steps. */
const VARIANCE_PENALTY_WEIGHT = 0.1;
/** A step stays inside a modelled outcome constraint by this share of its length, so that it lands feasible. */
const CONSTRAINT_MARGIN_SHARE = 0.02;
const MIN_LOG_SUCCESS_CHANCE = Math.log(0.5);
const FINITE_DIFFERENCE_STEP = 1e-5;

export interface DescentStep {
  point: Point;
  modelCoordinates: Float64Array;
  /** The sum of squares that the model predicts at `point`. */
  loss: number;
}

/** The coordinate one level up or down an ordered axis, if there is such a level. */
export function adjacentLevelCoordinate(domain: Domain, point: Point, axis: number, sign: number): number | undefined {
  const kind = domain.axes[axis];
  if (kind.kind !== 'ordered') return undefined;
  // Levels on a log scale are unevenly spaced, so the level is found by bisection.
  let [low, high] = [0, kind.levels - 1];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (domain.levelCoordinate(axis, middle) < point[axis]) low = middle + 1;
    else high = middle;
  }
  return low + sign >= 0 && low + sign < kind.levels ? domain.levelCoordinate(axis, low + sign) : undefined;
}

export class DescentStepSolver {
  private readonly variancePenalty: Float64Array;
  private readonly orderedAxes: number[];

  /** With `logFeasibility`, steps keep out of regions where the simulation is likely to fail. `heldAxis` stays fixed. */
  constructor(
    private readonly domain: Domain,
    private readonly model: ResidualModel,
    private readonly logFeasibility?: LogFeasibility,
    private readonly heldAxis?: number,
  ) {
    const { gp, frame } = model;
    const covariance = gp.slopeUncertainty().slopeCovariance(new Float64Array(frame.axes.length));
    this.variancePenalty = covariance.map((entry) => VARIANCE_PENALTY_WEIGHT * gp.signal * entry);
    this.orderedAxes = frame.axes.filter((axis) => domain.axes[axis].kind === 'ordered');
  }

  /** The best allowed point within `radius`, tried or not. Integers are rounded, and the rest then optimised again. */
  bestStepWithin(radius: number): DescentStep | null {
    const relaxed = this.solve(radius);
    if (!relaxed || this.orderedAxes.length === 0) return relaxed;
    const { centre } = this.model.frame;
    const rounded = this.solve(Math.max(radius, 1.5 * norm(relaxed.modelCoordinates)), relaxed.point) ?? relaxed;
    const unchanged = this.solve(radius, centre);
    return unchanged && unchanged.loss < rounded.loss ? unchanged : rounded;
  }

  /** Yields the best point with one integer or stepped parameter moved a level up or down, for each such move. */
  *stepsToAdjacentLevels(radius: number): Generator<DescentStep> {
    const { frame } = this.model;
    for (const axis of this.orderedAxes) {
      for (const sign of [1, -1]) {
        const level = adjacentLevelCoordinate(this.domain, frame.centre, axis, sign);
        const held = level === undefined ? undefined : frame.centre.with(axis, level);
        const found = held && this.solve(radius + 2 * norm(frame.toZ(held)), held);
        if (found) yield found;
      }
    }
  }

  /** Minimises the model within `radius`. With `held`, integer and stepped coordinates are fixed at that point's. */
  private solve(radius: number, held?: Point): DescentStep | null {
    const { model, variancePenalty, domain } = this;
    const limitsAt = (z: Float64Array) => [
      ...this.domainStepLimits(z, held),
      ...this.outcomeStepLimits(z),
      ...this.failureRegionStepLimits(z),
    ];
    const point = domain.repair(model.frame.toCubePoint(minimiseModel({ model, radius, variancePenalty, limitsAt })));
    const modelCoordinates = point && model.frame.toZ(point);
    return point && modelCoordinates && { point, modelCoordinates, loss: predictedLoss(model, modelCoordinates) };
  }

  private domainStepLimits(z: Float64Array, held?: Point): StepConstraint[] {
    const { domain } = this;
    const { frame } = this.model;
    const point = frame.toCubePoint(z);
    const bounds = frame.axes.flatMap((axis, k): StepConstraint[] => {
      const normal = frame.gradientOfAxis(k);
      if (axis === this.heldAxis) return [{ normal, offset: frame.centre[axis] - point[axis], equality: true }];
      if (held && this.orderedAxes.includes(axis))
        return [{ normal, offset: held[axis] - point[axis], equality: true }];
      return [
        { normal, offset: 1 - point[axis], equality: false },
        { normal: normal.map((entry) => -entry), offset: point[axis], equality: false },
      ];
    });
    if (!domain.hasConstraints) return bounds;
    const snapped = domain.snap(point);
    const between = domain.stepLimits(snapped).map(({ normal, offset, equality }) => ({
      normal: frame.toFrameGradient(normal),
      offset: normal.reduce((rest, entry, axis) => rest - entry * (point[axis] - snapped[axis]), offset),
      equality,
    }));
    return [...bounds, ...between];
  }

  private outcomeStepLimits(z: Float64Array): StepConstraint[] {
    const { predictedViolations, centre } = this.model;
    if (centre.violations.length === 0) return [];
    const gradients = transposed(predictedViolations.jacobian(z), centre.violations.length);
    return Array.from(predictedViolations.at(z), (excess, k) => {
      const normal = rowOf(gradients, k, z.length);
      return { normal, offset: -excess - CONSTRAINT_MARGIN_SHARE * norm(z) * norm(normal), equality: false };
    });
  }

  private failureRegionStepLimits(z: Float64Array): StepConstraint[] {
    if (!this.logFeasibility) return [];
    const { frame } = this.model;
    const nudged = Array.from(z, (at, i) => frame.toCubePoint(z.with(i, at + FINITE_DIFFERENCE_STEP)));
    const [atCentre, here, ...around] = this.logFeasibility(toRows([frame.centre, frame.toCubePoint(z), ...nudged]));
    const normal = Float64Array.from(around, (chance) => (here - chance) / FINITE_DIFFERENCE_STEP);
    return [{ normal, offset: here - Math.min(MIN_LOG_SUCCESS_CHANCE, atCentre), equality: false }];
  }
}
