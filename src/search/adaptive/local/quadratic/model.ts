// The local model for many parameters: trust-region steps on a quadratic whose Hessian is carried from step to step.
import { addScaled, norm, orthonormalPlanes, projectOnto } from '../../../../linalg/vectors.js';
import { toRows } from '../../../regression/training-set.js';
import type { Point, StepLimit } from '../../../strategy.js';
import { UnitLosses } from '../../models/warp.js';
import { nearest, pointsOf, type ProposalContext, samplesOf } from '../../samples/context.js';
import { distance } from '../../samples/partition.js';
import type { Basin } from '../../schedule/memory.js';
import { trainingPool } from '../basin.js';
import type { LocalModel, LocalStep } from '../local-model.js';
import { QuadraticRegression } from './regression.js';
import { trustRegionStep } from './trust-region.js';

/** The fit takes this many samples for each parameter or, if that is more, for each pending trial. */
const SAMPLES = { perParameter: 4, perPending: 6, most: 720 };
/** The least trust radius, in length scales. Parallel steps get fewer rounds to regrow it in, so theirs is larger. */
const MIN_RADIUS = { alone: 0.3, parallel: 0.7 };
/** A shorter step than this would say little about the gradient, so it is lengthened sideways. */
const MIN_STEP = 0.2;
/** Parallel steps lie around the best one, at this share of its length. */
const SPREAD = 0.5;
/** How far apart two levels of a choice are. */
const CHOICE_DISTANCE = 0.35;

/** Null if the samples around the basin's centre are too few, or all equal. */
export function quadraticModel(context: ProposalContext, basin: Basin): LocalModel | null {
  const { view, features, pending } = context;
  const d = features.axes.length;
  const origin = view.samples[basin.centre].point;
  const count = Math.min(SAMPLES.most, Math.max(SAMPLES.perParameter * d, SAMPLES.perPending * pending.length));
  const pool = trainingPool(context, basin);
  const near = nearest(context, pool, origin, [...features.diagonal(1)], count).filter((one) => one.distance > 0);
  if (near.length < d) return null;
  const samples = samplesOf(context, [basin.centre, ...near.map(({ index }) => index)]);
  const losses = new UnitLosses(Float64Array.from(samples, (sample) => sample.losses[0]));
  if (losses.constant) return null;
  const points = samples.slice(1).map(({ point }) => point);
  return new QuadraticModel(context, basin, near[Math.min(d, near.length - 1)].distance, points, losses);
}

class QuadraticModel implements LocalModel {
  readonly metric: readonly number[];
  private readonly origin: Point;
  private readonly regression: QuadraticRegression;

  /** `length` is the length scale: the distance within which there are enough samples for a gradient. */
  constructor(
    private readonly context: ProposalContext,
    private readonly basin: Basin,
    private readonly length: number,
    points: readonly Point[],
    losses: UnitLosses,
  ) {
    this.metric = [...context.features.diagonal(1 / length)];
    this.origin = context.view.samples[basin.centre].point;
    this.regression = new QuadraticRegression(
      toRows(points.map((point) => this.stepTo(point))),
      losses,
      basin.curvature,
    );
    basin.curvature = this.regression.curvature;
  }

  predict(points: readonly Point[]) {
    const found = points.map((point) => this.regression.predict(this.stepTo(point)));
    return {
      mean: Float64Array.from(found, ({ mean }) => mean),
      variance: Float64Array.from(found, ({ variance }) => variance),
    };
  }

  step(limit: number): LocalStep | null {
    const { context, basin, regression, origin } = this;
    const { view, random } = context;
    const limits = this.limits();
    const radius = Math.min(limit, Math.max(basin.trust, MIN_RADIUS[basin.steps.length > 0 ? 'parallel' : 'alone']));
    const best = trustRegionStep(regression, radius, limits);
    const length = norm(best);
    const shortest = Math.min(MIN_STEP, radius);
    const spread = Math.max(shortest, SPREAD * length);

    const held = limits.filter(({ equality }) => equality).map(({ normal }) => ({ normal, offset: 0 }));
    const planes = orthonormalPlanes(held);
    const draw = () =>
      projectOnto(
        planes,
        origin.map(() => random.normal()),
      );
    const beside = (direction: Float64Array, size: number) =>
      this.pointAt(addScaled(best.slice(), size / (norm(direction) || 1), direction));
    const nearby = () => beside(draw(), spread);

    const target = this.pointAt(best);
    const unknown = pointsOf(context, [...context.pending, ...context.failed]);
    const isCovered = unknown.some((other) => distance(other, target) < (spread * this.length) / 2);
    let wanted = target;
    if (isCovered) wanted = nearby();
    else if (length < shortest) {
      const sideways = projectOnto(planes, regression.uncertainDirection(draw()));
      wanted = beside(sideways, Math.sqrt(shortest ** 2 - length ** 2));
    }
    const point = view.domain.repair(wanted);
    if (!point || view.sampleAt(point)) return null;
    const deviation = Math.sqrt(regression.predict(this.stepTo(point)).variance);
    return {
      point,
      gain: Math.max(-regression.predict(best).mean, deviation) * regression.slope,
      alternatives: { draw: nearby },
    };
  }

  /** The bounds and the constraints. Discrete and inactive parameters are held. */
  private limits(): StepLimit[] {
    const { origin, length } = this;
    const { domain } = this.context.view;
    const along = (axis: number, sign: number) => new Float64Array(origin.length).fill(sign, axis, axis + 1);
    const bounds = domain.axes.flatMap(({ kind }, axis): StepLimit[] =>
      kind === 'real' && domain.isActive(origin, axis)
        ? [
            { normal: along(axis, 1), offset: 1 - origin[axis], equality: false },
            { normal: along(axis, -1), offset: origin[axis], equality: false },
          ]
        : [{ normal: along(axis, 1), offset: 0, equality: true }],
    );
    return [...bounds, ...domain.stepLimits(origin)].map((limit) => ({ ...limit, offset: limit.offset / length }));
  }

  private stepTo(point: Point): Float64Array {
    const { axes } = this.context.features;
    return point.map((unit, axis) => {
      const move = unit - this.origin[axis];
      return (axes[axis].kind === 'choice' && move !== 0 ? CHOICE_DISTANCE : move) / this.length;
    });
  }

  private pointAt(step: Float64Array): Point {
    // Rounding must not leave a step that was cut at a bound just short of it.
    const onBound = (unit: number) => (unit < 1e-14 ? 0 : unit > 1 - 1e-14 ? 1 : unit);
    return this.origin.map((unit, axis) => onBound(unit + this.length * step[axis]));
  }
}
