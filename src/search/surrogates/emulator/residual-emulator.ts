// Builds the emulator of a fit's residuals around its best run: its outputs, its geometry, and whether it has scatter.
// Residuals are scaled by their deviations at that run.
import { Cholesky } from '../../../linalg/dense.js';
import { plusDiagonal, rowOf, timesTransposed, transposed } from '../../../linalg/products.js';
import { dot } from '../../../linalg/vectors.js';
import type { FitLoss } from '../../residuals/loss.js';
import type { Point, SearchView } from '../../view.js';
import { Frame, freeAxes } from '../residual/frame.js';
import { type FitSample, squaredResidualDistance } from '../residual/residual-space.js';
import { toRows } from '../training-set.js';
import { runsWithCliffsHeeded } from './cliffs.js';
import type { Geometry } from './covariance.js';
import { Emulator } from './emulator.js';
import { runsAt, trainEmulator } from './learning.js';
import type { TrainingRuns } from './likelihood.js';
import { principalComponents } from './principal-components.js';
import { nearestRuns, separatedRuns } from './run-selection.js';

/** The precision of a uniform distribution on [0, 1]. Added to JᵀJ, it stands for the bounds. */
export const BOUNDS_PRECISION = 12;
/** A component that moves the residuals by less than this many deviations is not modelled. */
const MIN_COMPONENT_SPREAD = 0.01;
/** A posterior narrower than this along an axis of the cube is lost in rounding. */
const MIN_POSTERIOR_WIDTH = 1e-12;
const ROUGH_FULL_WEIGHT_REMOTENESS = 400;
/** Outputs that scatter by less than this many deviations in all count as smooth. */
const MIN_ROUGH_SCATTER = 0.003;

export interface ResidualEmulator {
  readonly centre: FitSample;
  /** The axes of the cube that the emulator's points have. Choices stay as they are at the centre. */
  readonly axes: readonly number[];
  /** The runs with these choices, and those of them that the GP was trained on. */
  readonly nearRuns: readonly FitSample[];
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
  /** The variance by which a scaled residual scatters outside the `directions`. It is 0 unless the outputs are rough. */
  readonly entryScatter: number;
}

export const coordinatesOf = (axes: readonly number[], point: Point) => Float64Array.from(axes, (axis) => point[axis]);

const weightsOf = (remoteness: Float64Array) => remoteness.map((far) => 1 / (1 + far));

/** Under scatter, runs well outside the posterior show the directions most clearly, so they count up to a larger size. */
const roughWeightsOf = (remoteness: Float64Array) =>
  remoteness.map((far) => 1 / (1 + far / ROUGH_FULL_WEIGHT_REMOTENESS));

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

/** The outputs that the other runs predict better than a constant does. The rest hold only noise, if there is any. */
function predictableOutputs(gp: Emulator): number[] {
  const weights = roughWeightsOf(gp.runs.remoteness);
  const { means } = gp.leaveOneOut();
  const { outputs } = gp.runs;
  const [n, k] = [weights.length, gp.outputCount];
  return [...gp.signals.keys()].filter((j) => {
    const own = rowOf(outputs, j, n);
    const gain = own.reduce((sum, y, i) => sum + weights[i] * (y * y - (y - means[i * k + j]) ** 2), 0);
    return j === 0 || gain > 0;
  });
}

/** The weighted mean square, for each residual, of what the scores leave of the runs' offsets from their mean. */
function scatterOutside(
  runs: FitSample[],
  weights: Float64Array,
  mean: Float64Array,
  entryWeights: Float64Array,
  scores: Float64Array[],
) {
  const left = runs.map(({ residuals }, i) =>
    scores.reduce((rest, row) => rest - row[i] ** 2, squaredResidualDistance(mean, residuals, entryWeights)),
  );
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return Math.max(0, dot(left, weights)) / total / Math.max(1, mean.length - scores.length);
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
  const near = d > 0 && nearestRuns(view, centre, entryWeights, d);
  if (!near) return null;
  const { runs, remoteness, squaredRadius, isRounded } = near;
  const weights = weightsOf(remoteness);
  const directionWeights = noisy || isRounded ? roughWeightsOf(remoteness) : weights;
  const scales = entryWeights.map(Math.sqrt);
  const { mean, directions, scores } = principalComponents({
    vectors: runs.map(({ residuals }) => loss.withoutPriors(residuals)),
    entryScales: scales,
    meanWeights: weights,
    weights: directionWeights,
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
  let learnt = trainEmulator(geometry, training, noisy || isRounded);
  if (!learnt) return null;
  const isRough = noisy || learnt.scatter > MIN_ROUGH_SCATTER ** 2;
  let positions = [...runs.keys()];
  const apart = isRough && !noisy ? separatedRuns(learnt.covariance.map(training.points).s, d) : positions;
  const thinned =
    apart.length < runs.length && apart.length > d + 2 && trainEmulator(geometry, runsAt(training, apart), true);
  if (thinned) [learnt, positions] = [thinned, apart];

  const heeded = runsWithCliffsHeeded(learnt, squaredRadius);
  learnt = (heeded && trainEmulator(geometry, heeded, isRough)) ?? learnt;

  const gp = withScatterOfAtLeast(learnt, directions.length * declaredNoiseVariance(view, loss, centre));
  const kept = isRough ? predictableOutputs(gp) : [...directions.keys()];
  const outputs = [
    ...kept.map((j) => rowOf(gp.runs.outputs, j, positions.length)),
    ...centre.violations.map((_, c) => Float64Array.from(positions, (i) => runs[i].violations[c])),
  ];
  return {
    centre,
    axes,
    nearRuns: runs,
    runs: positions.map((i) => runs[i]),
    gp: gp.withOutputs(
      toRows(outputs),
      Float64Array.from(kept, (j) => gp.signals[j]),
    ),
    mean,
    directions: kept.map((j) => directions[j]),
    scales,
    squaredRadius,
    isRough,
    entryScatter: isRough
      ? scatterOutside(
          runs,
          weights,
          mean,
          entryWeights,
          kept.map((j) => rowOf(scores, j, runs.length)),
        )
      : 0,
  };
}
