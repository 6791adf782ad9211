// The posterior density that an emulator implies, for one combination of choices. The prior is flat on the cube, times
// any `prior`. The emulator's variance v is added to that of the data, so each output m, in deviations, contributes
//
//     -(m² / (1 + v) + log(1 + v)) / 2
import { rowOf, timesTransposed } from '../../linalg/products.js';
import { addRankOnePenalty } from '../../linalg/trust-region.js';
import { addScaled, dot, squaredDistance } from '../../linalg/vectors.js';
import { type FitLoss, sumOfSquares } from '../residuals/loss.js';
import type { EmulatorPrediction } from '../surrogates/emulator/emulator.js';
import { BOUNDS_PRECISION, coordinatesOf, type ResidualEmulator } from '../surrogates/emulator/residual-emulator.js';
import { devianceRange } from '../surrogates/emulator/run-selection.js';
import { logNormalCdf } from '../surrogates/normal.js';
import { toRows, unpackPoints } from '../surrogates/training-set.js';
import type { Domain, Point } from '../view.js';
import type { Failures } from './failing-region.js';
import { ReducedDeviance } from './reduced-deviance.js';

/** How a density weighs what the emulator does not know. */
export interface Outlook {
  /**
   * The factor on the term log(1 + v). Below 1, v saturates there too, so that what no run has seen gets the benefit of
   * the doubt.
   */
  caution: number;
  temperature: number;
}

export const BEST_ESTIMATE: Outlook = { caution: 1, temperature: 1 };

/** Points are sampled in a shell around an equality constraint, this many times thinner than the posterior. */
const EQUALITY_SHELL_THINNESS = 10;
/** Once this many distant runs have found only misfit, the density falls off steeply where the emulator knows nothing. */
const OVERREACH = { remoteRuns: 150, penalty: 3 };
const PRIOR_SLOPE_STEP = 1e-7;
const NO_RESIDUALS = new Float64Array(0);

export class PosteriorDensity {
  readonly d: number;
  /** The emulator's outputs that are scores of residuals. */
  readonly scoreCount: number;
  private readonly deviance: ReducedDeviance;
  /** The coordinates of the mean residuals along each direction, which turn a score into a misfit m. */
  private readonly offsets: Float64Array;
  /** The sum of squares of the part of the mean residuals that lies outside all the directions. */
  private readonly misfitOutside: number;
  private readonly equalities: Float64Array[];
  private readonly shellPrecision: number;
  private readonly hasOnlyBounds: boolean;
  /** Far from the runs, v saturates here. Otherwise the sheer volume of what is unexplored would outweigh the posterior. */
  private readonly varianceCap: number;
  private readonly overreachPenalty: number;

  constructor(
    readonly domain: Domain,
    private readonly loss: FitLoss,
    readonly emulator: ResidualEmulator,
    readonly failures: Failures,
  ) {
    const { axes, directions, mean, scales, centre, gp } = emulator;
    [this.d, this.scoreCount] = [axes.length, directions.length];
    this.deviance = new ReducedDeviance(emulator, loss);
    const scaled = mean.map((residual, i) => residual * scales[i]);
    this.offsets = Float64Array.from(directions, (direction) => dot(direction, scaled));
    this.misfitOutside = Math.max(0, dot(scaled, scaled) - dot(this.offsets, this.offsets));
    const limits = domain.stepLimits(centre.point);
    this.equalities = limits.filter(({ equality }) => equality).map(({ normal }) => coordinatesOf(axes, normal));
    const { whitening } = gp.covariance.geometry;
    this.shellPrecision = EQUALITY_SHELL_THINNESS ** 2 * (dot(whitening, whitening) + BOUNDS_PRECISION);
    const signal = gp.signals.subarray(0, this.scoreCount).reduce((sum, own) => sum + own, 0);
    this.varianceCap = devianceRange(this.d) / signal;
    const remoteRuns = gp.runs.remoteness.filter((far) => far >= 1).length;
    this.overreachPenalty = remoteRuns > OVERREACH.remoteRuns ? OVERREACH.penalty : 0;
    this.hasOnlyBounds = !domain.hasConstraints && axes.every((axis) => domain.axes[axis].kind === 'real');
  }

  /** The point of the cube that would run for these coordinates; null if it breaks a constraint between parameters. */
  settingAt(coordinates: Float64Array): Point | null {
    const point = this.inCube(coordinates);
    if (this.hasOnlyBounds) return point;
    if (this.equalities.length > 0) return this.domain.repair(point);
    const snapped = this.domain.snap(point);
    return this.domain.allows(snapped) ? snapped : null;
  }

  /** The rows, each moved to the setting that would run for it. */
  settled(points: Float64Array): Float64Array {
    if (this.hasOnlyBounds) return points;
    const { axes } = this.emulator;
    return toRows(
      unpackPoints(points, this.d).map((row) => coordinatesOf(axes, this.settingAt(row) ?? this.inCube(row))),
    );
  }

  logDensities(points: Float64Array, { caution, temperature }: Outlook): Float64Array {
    const { settled, logPriors } = this.priorsAt(points);
    const prediction = this.emulator.gp.predict(settled);
    const { signals, outputCount } = this.emulator.gp;
    return this.deviances(prediction, caution).map((deviance, i) => {
      const overreach = Math.max(0, prediction.variances[i] / this.varianceCap - 1);
      let log = logPriors[i] - deviance / 2 - this.overreachPenalty * overreach;
      for (let j = this.scoreCount; j < outputCount; j++) {
        const deviation = Math.sqrt(signals[j] * prediction.variances[i]) + Number.MIN_VALUE;
        log += logNormalCdf(Math.min(1e3, Math.max(-1e3, -prediction.means[i * outputCount + j] / deviation)));
      }
      return Number.isNaN(log) ? -Infinity : log / temperature;
    });
  }

  /** The deviance of the data at each prediction, with the emulator's variance integrated out. */
  deviances({ means, variances }: EmulatorPrediction, caution: number): Float64Array {
    const { scoreCount: k, offsets } = this;
    const { signals, outputCount } = this.emulator.gp;
    const scores = new Float64Array(variances.length * (k + 1)).fill(1);
    const [doubts, penalties] = [new Float64Array(variances.length), new Float64Array(variances.length)];
    for (let i = 0; i < variances.length; i++) {
      const variance = variances[i] / (1 + variances[i] / this.varianceCap);
      let product = 1;
      for (let j = 0; j < k; j++) {
        const total = 1 + signals[j] * variance;
        scores[i * (k + 1) + j] = (offsets[j] + means[i * outputCount + j]) / Math.sqrt(total) - offsets[j];
        doubts[i] += 1 - 1 / total;
        if ((product *= caution < 1 ? total : 1 + signals[j] * variances[i]) < 1e200) continue;
        penalties[i] += Math.log(product);
        product = 1;
      }
      penalties[i] += Math.log(product);
    }
    return addScaled(this.deviance.at(scores, doubts), caution, penalties);
  }

  /** The covariance matrix of the log density at these points that the emulator's uncertainty gives rise to. */
  logDensityCovariance(points: Float64Array): Float64Array {
    const { gp, entryScatter } = this.emulator;
    const { scoreCount: k, offsets } = this;
    const { means } = gp.predict(points);
    const signals = gp.signals.subarray(0, k);
    const pulls = new Float64Array((points.length / this.d) * k).map((_, at) => {
      const j = at % k;
      return Math.sqrt(signals[j]) * (offsets[j] + means[Math.floor(at / k) * gp.outputCount + j]);
    });
    const [products, quartic] = [timesTransposed(pulls, pulls, k), dot(signals, signals) / 2];
    // Scatter also tilts the directions themselves, and the misfit outside them turns that into an error too.
    const tilt = entryScatter > 0 ? (entryScatter / gp.covariance.noise) * this.misfitOutside : 0;
    return gp.jointCovariance(points).map((share, at) => share * (products[at] + tilt + quartic * share));
  }

  /** The emulated residuals and those of the priors, in deviations, with a row for each point. */
  misfits(points: Float64Array): Float64Array[] {
    const { gp } = this.emulator;
    return unpackPoints(gp.predict(points).means, gp.outputCount).map((scores, i) =>
      Float64Array.of(
        ...addScaled(this.offsets.slice(), 1, scores),
        ...this.priorResiduals(this.inCube(rowOf(points, i, this.d))),
      ),
    );
  }

  /** The misfits r at one point, their Jacobian J with a row for each axis, JᵀJ and Jᵀr. */
  linearisedAt(coordinates: Float64Array) {
    const { d, scoreCount } = this;
    const { gp } = this.emulator;
    const slopes = gp.jacobian(coordinates);
    const priors = this.priorResiduals(this.inCube(coordinates));
    const rows = Array.from(coordinates, (unit, k) => {
      const step = unit > 0.5 ? -PRIOR_SLOPE_STEP : PRIOR_SLOPE_STEP;
      const moved = this.priorResiduals(this.inCube(coordinates.with(k, unit + step)));
      const own = rowOf(slopes, k, gp.outputCount).subarray(0, scoreCount);
      return Float64Array.of(...own, ...moved.map((gap, p) => (gap - priors[p]) / step));
    });
    const [misfits] = this.misfits(coordinates);
    const jacobian = toRows(rows);
    return {
      misfits,
      jacobian,
      information: timesTransposed(jacobian, jacobian, jacobian.length / d),
      gradient: Float64Array.from(rows, (row) => dot(row, misfits)),
    };
  }

  /** Adds the thinness of the shells around equality constraints to a precision matrix, in place. */
  withEqualityShells(precision: Float64Array): Float64Array {
    for (const normal of this.equalities) addRankOnePenalty(precision, normal, this.shellPrecision);
    return precision;
  }

  inCube(coordinates: Float64Array): Point {
    const point = this.emulator.centre.point.slice();
    this.emulator.axes.forEach((axis, k) => (point[axis] = coordinates[k]));
    return point;
  }

  private priorResiduals(point: Point): Float64Array {
    return this.loss.hasPriors ? this.loss.withPriors(NO_RESIDUALS, this.domain.toParams(point)) : NO_RESIDUALS;
  }

  /** The settings that would run for these rows, and the part of their log density that needs no emulator. */
  private priorsAt(points: Float64Array) {
    const { d, domain } = this;
    const { logSuccess } = this.failures;
    const logPriors = new Float64Array(points.length / d);
    if (this.hasOnlyBounds && !this.loss.hasPriors && !logSuccess) return { settled: points, logPriors };
    const settled = points.slice();
    for (const [i, row] of unpackPoints(points, d).entries()) {
      const setting = this.settingAt(row);
      logPriors[i] = setting
        ? (logSuccess?.(setting) ?? 0) - sumOfSquares(this.priorResiduals(setting)) / 2
        : -Infinity;
      if (setting) settled.set(coordinatesOf(this.emulator.axes, setting), i * d);
      if (setting && this.equalities.length > 0)
        logPriors[i] -= (this.shellPrecision * squaredDistance(setting, domain.snap(this.inCube(row)))) / 2;
    }
    return { settled, logPriors };
  }
}
