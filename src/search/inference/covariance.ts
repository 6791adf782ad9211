// The covariance of the estimates in the model linearised at the optimum: s² (JᵀJ)⁻¹, on the unit cube.
import { Cholesky } from '../../linalg/dense.js';
import { timesTransposed, trace } from '../../linalg/products.js';
import { addRankOnePenalty } from '../../linalg/trust-region.js';
import { addScaled, norm, orthonormalPlanes } from '../../linalg/vectors.js';
import { type FitLoss, ROBUST_COVARIANCE_FACTOR } from '../residuals/loss.js';
import { clamp } from '../space/dimension.js';
import { coordinatesOf } from '../surrogates/emulator/residual-emulator.js';
import type { ResidualModel } from '../surrogates/residual/residual-model.js';
import type { FitSample } from '../surrogates/residual/residual-space.js';
import { toRows, unpackPoints } from '../surrogates/training-set.js';
import type { Domain } from '../view.js';
import type { PosteriorBranch } from './branch.js';
import { NORMAL_QUANTILE, studentQuantile } from './student.js';

/** A parameter that has no effect at all gets a standard error of this many times its range. */
const MAX_STANDARD_ERROR = 1e3;
/** Equality constraints are penalties this many times steeper than the data. */
const EQUALITY_PENALTY = 1e5;

/**
 * An emulator's slopes are averaged over pairs of points. Each lies this share of the gap between two draws away, at
 * most `maxLength`.
 */
const SLOPE_AVERAGING = { pairs: 16, reach: 0.35, maxLength: 0.03 };

/** The slopes of a fit's residuals at one sample. */
export interface Linearisation {
  /** Its residuals are free of the simulator's scatter, which `measured` includes. */
  centre: FitSample;
  measured: Float64Array;
  axes: readonly number[];
  /** JᵀJ along `axes`, for residuals that are weighted so that their sum of squares is in units of `devianceUnit`. */
  information: Float64Array;
  devianceUnit: number;
}

const rank = (normals: Float64Array[]) => orthonormalPlanes(normals.map((normal) => ({ normal, offset: 0 }))).length;

const equalitiesAt = (domain: Domain, { centre, axes }: Pick<Linearisation, 'centre' | 'axes'>) =>
  domain.stepLimits(centre.point).flatMap(({ normal, equality }) => (equality ? [coordinatesOf(axes, normal)] : []));

/** The slopes that the descent measured. Null while its samples do not span every axis. */
export function localLinearisation(domain: Domain, model: ResidualModel): Linearisation | null {
  const { frame, neighbours, centre, informationMatrix, devianceUnit } = model;
  const { axes } = frame;
  const d = axes.length;
  const moves = neighbours.map(({ point }) => Float64Array.from(axes, (axis) => point[axis] - centre.point[axis]));
  if (rank([...equalitiesAt(domain, { centre, axes }), ...moves]) < d) return null;
  const metric = toRows(axes.map((_, k) => frame.stepAlong(k)));
  const information = timesTransposed(timesTransposed(metric, informationMatrix, d), metric, d);
  return { centre, measured: centre.residuals, axes, information, devianceUnit };
}

/** The emulator's slopes at its best run. They come from runs across the posterior, so scatter does not spoil them. */
export function emulatedLinearisation(
  { density, bestRun, exploringDraws }: PosteriorBranch,
  loss: FitLoss,
): Linearisation {
  const { axes, gp, mean, directions, scales } = density.emulator;
  const { run } = bestRun();
  const point = coordinatesOf(axes, run.point);
  const { means } = gp.predict(point);
  const residuals = run.residuals.slice();
  residuals.set(
    mean.map((own, i) => own + directions.reduce((sum, along, j) => sum + means[j] * along[i], 0) / scales[i]),
  );
  // Scatter inflated the estimated deviations by which the emulator's outputs were scaled.
  const weights = loss.weights(residuals);
  const devianceUnit = scales.reduce((sum, scale, i) => sum + (scale * scale) / weights[i], 0) / scales.length;
  // Scatter leaves bumps in the emulator, so its slopes are averaged over the heart of the posterior, in opposite
  // pairs.
  const draws = unpackPoints(exploringDraws() ?? point, axes.length);
  const around = draws.slice(0, SLOPE_AVERAGING.pairs).flatMap((draw, i) => {
    const move = addScaled(draw.slice(), -1, draws[draws.length - 1 - i]);
    const reach = Math.min(SLOPE_AVERAGING.reach, SLOPE_AVERAGING.maxLength / norm(move));
    return [1, -1].map((side) => point.map((unit, k) => clamp(unit + side * reach * move[k], 0, 1)));
  });
  const jacobians = around.map((at) => density.linearisedAt(at).jacobian);
  const jacobian = jacobians.reduce((sum, own) => addScaled(sum, 1, own)).map((sum) => sum / jacobians.length);
  const information = timesTransposed(jacobian, jacobian, jacobian.length / axes.length);
  return { centre: { ...run, residuals }, measured: run.residuals, axes, information, devianceUnit };
}

/** The number of residuals, minus that of parameters, plus one for each independent equality constraint. */
export const degreesOfFreedom = (domain: Domain, slopes: Pick<Linearisation, 'centre' | 'axes'>): number =>
  slopes.centre.residuals.length - slopes.axes.length + rank(equalitiesAt(domain, slopes));

/** Which axes are taken out of the linearisation, by their position among its axes. */
interface SeparateAxes {
  /** Whole numbers that the data pin to one value. The others' errors are those at that value. */
  pinned: readonly number[];
  /** Axes that the simulator ignores. Their measured slopes are only rounding, which must not pass for an effect. */
  inert: readonly number[];
}

export class EstimateCovariance {
  private constructor(
    readonly slopes: Linearisation,
    /** The covariance matrix, over the axes of `slopes`. */
    readonly matrix: Float64Array,
    /** Half the width of a 95% interval, in standard errors. */
    readonly quantile: number,
    private readonly variance: number,
    /** With no residual to spare, an estimated deviation could be anything, and so could every parameter. */
    readonly isUnknown: boolean,
  ) {}

  static of(domain: Domain, loss: FitLoss, slopes: Linearisation, { pinned, inert }: SeparateAxes) {
    const d = slopes.axes.length;
    const count = slopes.centre.residuals.length;
    const freedom = degreesOfFreedom(domain, slopes);
    const series = loss.seriesOf(slopes.centre.residuals);
    const estimated = loss.estimatesDeviation(slopes.centre.residuals);
    const robustShare = series.reduce((share, own) => share + (own.robust ? own.count / count : 0), 0);
    const variance =
      slopes.devianceUnit * (estimated ? count / Math.max(1, freedom) : 1) * ROBUST_COVARIANCE_FACTOR ** robustShare;
    const isUnknown = estimated && freedom < 1;
    const equalities = equalitiesAt(domain, slopes);
    const separate = new Set([...pinned, ...inert]);
    const rounding = equalities.length > 0 ? (1e-8 * trace(slopes.information, d)) / d : 0;
    const floor = Math.max(variance / MAX_STANDARD_ERROR ** 2, rounding);
    const information = slopes.information.map((entry, at) => {
      const [i, j] = [Math.floor(at / d), at % d];
      if (i === j) return isUnknown ? floor : entry * (1 + 1e-15 * d) + floor;
      return isUnknown || separate.has(i) || separate.has(j) ? 0 : entry;
    });
    const steep = EQUALITY_PENALTY * trace(information, d);
    for (const normal of equalities) addRankOnePenalty(information, normal, steep);
    const matrix = Cholesky.of(information, d)
      ?.inverse()
      .map((entry, at) => (pinned.includes(at % d) || pinned.includes(Math.floor(at / d)) ? 0 : entry * variance));
    const quantile = estimated ? studentQuantile(Math.max(1, freedom)) : NORMAL_QUANTILE;
    return matrix ? new EstimateCovariance(slopes, matrix, quantile, variance, isUnknown) : null;
  }

  deviation(k: number): number {
    return Math.sqrt(this.matrix[k * (this.slopes.axes.length + 1)]);
  }

  /** The standard error along the k-th axis if all the other parameters were known. */
  conditionalDeviation(k: number): number {
    return Math.sqrt(this.variance / this.slopes.information[k * (this.slopes.axes.length + 1)]);
  }

  correlation(i: number, j: number): number {
    const covariance = this.matrix[i * this.slopes.axes.length + j];
    return i === j ? 1 : Math.max(-1, Math.min(1, covariance / this.deviation(i) / this.deviation(j) || 0));
  }
}
