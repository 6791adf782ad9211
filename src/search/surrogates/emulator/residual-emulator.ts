// Builds the emulator of a fit's residuals around its best run: chooses the runs, the outputs and the geometry.
// Residuals are scaled by their deviations at that run, so a distance of 1 between two vectors is one standard error.
import { Cholesky } from '../../../linalg/dense.js';
import { plusDiagonal, rowOf, timesTransposed, transposed } from '../../../linalg/products.js';
import { distance, dot } from '../../../linalg/vectors.js';
import type { FitLoss } from '../../residuals/loss.js';
import { type Point, sameChoices, type SearchView } from '../../view.js';
import { Frame, freeAxes } from '../residual/frame.js';
import { type FitSample, hasResiduals, squaredResidualDistance } from '../residual/residual-space.js';
import { toRows } from '../training-set.js';
import type { Geometry } from './covariance.js';
import { Emulator } from './emulator.js';
import { trainEmulator } from './learning.js';
import type { TrainingRuns } from './likelihood.js';
import { principalComponents } from './principal-components.js';

/** The precision of a uniform distribution on [0, 1]. Added to JᵀJ, it stands for the bounds. */
export const BOUNDS_PRECISION = 12;
/** The cost of an emulator grows with the cube of its runs, so it has at most this many. */
const MAX_RUNS = 800;
/** A run more remote than this is left out, unless it is among the nearest 2d + 4. */
const MAX_REMOTENESS = 1e20;
/** Runs with equal residuals count as separate only if they are this far apart in the cube. */
const MIN_FLAT_DISTANCE = 0.03;
/** A component that moves the residuals by less than this many deviations is not modelled. */
const MIN_COMPONENT_SPREAD = 0.01;
/** A posterior narrower than this along an axis of the cube is lost in rounding, as when the data are exact. */
export const MIN_POSTERIOR_WIDTH = 1e-7;
/** Outputs that scatter by less than this many deviations in all count as smooth. */
const MIN_ROUGH_SCATTER = 0.003;

export interface ResidualEmulator {
  readonly centre: FitSample;
  /** The axes of the cube that the emulator's points have. Choices stay as they are at the centre. */
  readonly axes: readonly number[];
  readonly runs: readonly FitSample[];
  /** Its outputs are the scores along `directions`, and then the violation of each outcome constraint. */
  readonly gp: Emulator;
  /** The residuals at a point are `mean` + Σ score × direction / `scales`. Priors are not among them. */
  readonly mean: Float64Array;
  readonly directions: readonly Float64Array[];
  readonly scales: Float64Array;
  /** The squared distance in residuals within which the posterior lies. */
  readonly squaredRadius: number;
  /** Whether the outputs vary between runs that are all but the same, as from noise, rounding or a solver's tolerance. */
  readonly isRough: boolean;
}

/** About the 99.5% point of the chi-square distribution: how far the deviance rises across a posterior. */
export const devianceRange = (dimension: number): number => dimension + 3 * Math.sqrt(2 * dimension) + 3;

export const coordinatesOf = (axes: readonly number[], point: Point) => Float64Array.from(axes, (axis) => point[axis]);

/** JᵀJ for the slopes of a weighted linear regression. Unlike slopes from short steps, these withstand rounding. */
function regressionInformation({ points, outputs }: TrainingRuns, weights: Float64Array, centre: Float64Array) {
  const [n, d] = [weights.length, centre.length];
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const offsets = transposed(points, d).map((unit, at) => unit - centre[Math.floor(at / n)]);
  const means = centre.map((_, k) => dot(rowOf(offsets, k, n), weights) / total);
  const centred = offsets.map((offset, at) => offset - means[Math.floor(at / n)]);
  if (centre.some((_, k) => rowOf(offsets, k, n).every((offset) => offset === 0))) return undefined;
  const weighted = centred.map((offset, at) => offset * weights[at % n]);
  const normal = timesTransposed(weighted, centred, n).map((entry, at) =>
    at % (d + 1) === 0 ? entry * (1 + 1e-13) + 1e-300 : entry,
  );
  const slopes = Cholesky.of(normal, d)?.solve(timesTransposed(outputs, weighted, n));
  const jacobian = slopes && transposed(slopes, d);
  return jacobian && timesTransposed(jacobian, jacobian, outputs.length / n);
}

/** The Cholesky factor of JᵀJ plus the precision of the bounds. */
export const boundedPrecision = (information: Float64Array, d: number): Cholesky | undefined =>
  Cholesky.of(
    plusDiagonal(information, d, BOUNDS_PRECISION).map((entry, at) => (at % (d + 1) ? entry : entry * (1 + 1e-13))),
    d,
  );

/** The runs nearest to the centre in their residuals, nearest first, so that other modes count as near too. */
function nearestRuns(view: SearchView, loss: FitLoss, centre: FitSample, weights: Float64Array, d: number) {
  const own = loss.withoutPriors(centre.residuals);
  const ranked = view.samples
    .filter(hasResiduals)
    .filter(({ point }) => sameChoices(view.domain, point, centre.point))
    .map((run) => ({ run, square: squaredResidualDistance(own, run.residuals, weights) }))
    .filter(({ square }) => square < Math.sqrt(Number.MAX_VALUE))
    .sort((a, b) => a.square - b.square)
    // Rounded outputs do not change over short steps. Such runs would teach that the simulator is constant.
    .filter(({ run, square }, rank, all) => {
      const before = all[rank - 1];
      return rank === 0 || before.square !== square || distance(before.run.point, run.point) > MIN_FLAT_DISTANCE;
    });
  if (ranked.length < d + 2) return null;
  // Noise sets even the nearest runs apart, so their distance is added.
  const squaredRadius = devianceRange(d) + ranked[d].square;
  const near = ranked
    .map(({ run, square }) => ({ run, remoteness: Math.max(0, square / squaredRadius - 1) ** 2 }))
    .filter(({ remoteness }, rank) => rank < MAX_RUNS && (remoteness < MAX_REMOTENESS || rank < 2 * d + 4));
  const remoteness = Float64Array.from(near, (entry) => entry.remoteness);
  return { runs: near.map(({ run }) => run), remoteness, squaredRadius };
}

/** The outputs that the other runs predict better than a constant does. The rest hold only noise, if there is any. */
function predictableOutputs(gp: Emulator, weights: Float64Array): number[] {
  const { means } = gp.leaveOneOut();
  const { outputs } = gp.runs;
  const [n, k] = [weights.length, gp.outputCount];
  return [...gp.signals.keys()].filter((j) => {
    const own = rowOf(outputs, j, n);
    const gain = own.reduce((sum, y, i) => sum + weights[i] * (y * y - (y - means[i * k + j]) ** 2), 0);
    return j === 0 || gain > 0;
  });
}

/** `noise: NUMBER` is the deviation of a trial's value. This is the noise in each scaled residual that would cause it. */
function declaredNoiseVariance({ noise }: SearchView, loss: FitLoss, { residuals }: FitSample): number {
  if (typeof noise !== 'number') return 0;
  const weights = loss.weights(residuals);
  const misfit = residuals.reduce((sum, residual, i) => sum + weights[i] * residual * residual, 0);
  const larger = residuals.map((residual) => residual * 1.001);
  const valuePerDeviance =
    (loss.value(larger) - loss.value(residuals)) / (loss.deviance(larger) - loss.deviance(residuals));
  return (noise / valuePerDeviance) ** 2 / (4 * misfit) || 0;
}

/** Raising the noise lowers the signal variance that it is a share of, so that is held as it was. */
function withScatterOfAtLeast(gp: Emulator, scatter: number): Emulator {
  if (!(scatter > gp.scatter)) return gp;
  const signal = gp.signals.reduce((sum, own) => sum + own, 0);
  return Emulator.condition(gp.covariance.withNoise(scatter / signal), gp.runs, gp.signals) ?? gp;
}

/** Null if the runs are too few, or the posterior is too narrow to be sampled. */
export function emulateResiduals(
  view: SearchView,
  loss: FitLoss,
  centre: FitSample,
  { noisy, shape }: { noisy: boolean; shape: Geometry['shape'] },
): ResidualEmulator | null {
  const axes = freeAxes(view.domain, centre.point);
  const d = axes.length;
  const entryWeights = loss.withoutPriors(loss.weights(centre.residuals));
  const near = d > 0 && nearestRuns(view, loss, centre, entryWeights, d);
  if (!near) return null;
  const { runs, remoteness, squaredRadius } = near;
  const n = runs.length;
  const weights = remoteness.map((far) => 1 / (1 + far));
  const scales = entryWeights.map(Math.sqrt);
  const { mean, directions, scores } = principalComponents({
    vectors: runs.map(({ residuals }) => loss.withoutPriors(residuals)),
    entryScales: scales,
    weights,
    maxCount: Math.max(d + 16, Math.min(2 * d + 16, 48)),
    minSpread: MIN_COMPONENT_SPREAD,
  });
  const training = { points: toRows(runs.map(({ point }) => coordinatesOf(axes, point))), outputs: scores, remoteness };

  const origin = coordinatesOf(axes, centre.point);
  const information = regressionInformation(training, weights, origin);
  if (!information?.every((entry) => entry * MIN_POSTERIOR_WIDTH ** 2 < 1)) return null;
  const precision = boundedPrecision(information, d);
  if (!precision) return null;
  const frame = Frame.unstretched(centre.point, axes).stretchedBy(information);
  const stretch = toRows(axes.map((_, k) => frame.stepAlong(k)));
  const geometry = { centre: origin, stretch, whitening: transposed(precision.lower(), d), shape };
  const learnt = trainEmulator(geometry, training, noisy);
  if (!learnt) return null;
  const gp = withScatterOfAtLeast(learnt, directions.length * declaredNoiseVariance(view, loss, centre));
  const isRough = noisy || gp.scatter > MIN_ROUGH_SCATTER ** 2;
  const kept = isRough ? predictableOutputs(gp, weights) : [...directions.keys()];
  const violations = centre.violations.map((_, c) => Float64Array.from(runs, (run) => run.violations[c]));
  return {
    centre,
    axes,
    runs,
    gp: gp.withOutputs(
      toRows([...kept.map((j) => rowOf(scores, j, n)), ...violations]),
      Float64Array.from(kept, (j) => gp.signals[j]),
    ),
    mean,
    directions: kept.map((j) => directions[j]),
    scales,
    squaredRadius,
    isRough,
  };
}
