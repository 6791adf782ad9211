// Builds the emulator of a fit's residuals around its best run: chooses the runs, the outputs and the geometry.
// Residuals are scaled by their deviations at that run, so a distance of 1 between two vectors is one standard error.
import { Cholesky } from '../../../linalg/dense.js';
import { plusDiagonal, rowOf, timesTransposed, transposed } from '../../../linalg/products.js';
import { dot } from '../../../linalg/vectors.js';
import type { FitLoss } from '../../residuals/loss.js';
import { type Point, sameChoices, type SearchView } from '../../view.js';
import { Frame, freeAxes } from '../residual/frame.js';
import { type FitSample, hasResiduals, squaredResidualDistance } from '../residual/residual-space.js';
import { toRows } from '../training-set.js';
import type { Geometry } from './covariance.js';
import { Emulator } from './emulator.js';
import { learnCovariance, type TrainingRuns } from './likelihood.js';
import { principalComponents } from './principal-components.js';

/** The precision of a uniform distribution on [0, 1]. Added to JᵀJ, it stands for the bounds. */
export const BOUNDS_PRECISION = 12;
/** The cost of an emulator grows with the cube of its runs, so it has at most this many, and learns from fewer. */
const MAX_RUNS = { conditioned: 800, learnt: 400 };
const LIKELIHOOD_EVALUATIONS = 50;
/** A run more remote than this is left out, unless it is among the nearest 2d + 4. */
const MAX_REMOTENESS = 1e6;
/** A component that moves the residuals by less than this many deviations is not modelled. */
const MIN_COMPONENT_SPREAD = 0.01;
/** A posterior narrower than this along an axis of the cube is lost in rounding, as when the data are exact. */
const MIN_POSTERIOR_WIDTH = 1e-7;
/** Outputs are rough if they scatter by this many deviations in all, and by more than the emulator's own rounding. */
const ROUGHNESS_THRESHOLDS = { scatter: 0.003, shareOfSignal: 1e-11 };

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

/** The runs at these positions. */
export function runsAt({ points, outputs, remoteness }: TrainingRuns, positions: readonly number[]): TrainingRuns {
  const n = remoteness.length;
  const pick = (matrix: Float64Array) => toRows(positions.map((i) => rowOf(matrix, i, matrix.length / n)));
  return {
    points: pick(points),
    outputs: transposed(pick(transposed(outputs, n)), outputs.length / n),
    remoteness: pick(remoteness),
  };
}

/** Learns a covariance from the runs. If they are too many, it uses some spread evenly through their order. */
export function trainEmulator(geometry: Geometry, runs: TrainingRuns): Emulator | null {
  const n = runs.remoteness.length;
  const count = Math.min(n, MAX_RUNS.learnt);
  const some = runsAt(
    runs,
    Array.from({ length: count }, (_, k) => Math.floor((k * n) / count)),
  );
  return Emulator.condition(learnCovariance(geometry, some, LIKELIHOOD_EVALUATIONS), runs);
}

/** JᵀJ for the slopes of a weighted linear regression. Unlike slopes from short steps, these withstand rounding. */
function regressionInformation({ points, outputs }: TrainingRuns, weights: Float64Array, centre: Float64Array) {
  const [n, d] = [weights.length, centre.length];
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const offsets = transposed(points, d).map((unit, at) => unit - centre[Math.floor(at / n)]);
  const means = centre.map((_, k) => dot(rowOf(offsets, k, n), weights) / total);
  const centred = offsets.map((offset, at) => offset - means[Math.floor(at / n)]);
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
    .sort((a, b) => a.square - b.square);
  if (ranked.length < d + 2) return null;
  // Noise sets even the nearest runs apart, so their distance is added.
  const squaredRadius = devianceRange(d) + ranked[d].square;
  const near = ranked
    .map(({ run, square }) => ({ run, remoteness: (square / squaredRadius) ** 2 }))
    .filter(({ remoteness }, rank) => rank < MAX_RUNS.conditioned && (remoteness < MAX_REMOTENESS || rank < 2 * d + 4));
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
  const gp = trainEmulator({ centre: origin, stretch, whitening: transposed(precision.lower(), d), shape }, training);
  if (!gp) return null;

  const { noise } = gp.covariance;
  const scatter = Math.sqrt(noise * gp.signals.reduce((sum, signal) => sum + signal, 0));
  const isRough = noisy || (scatter > ROUGHNESS_THRESHOLDS.scatter && noise > ROUGHNESS_THRESHOLDS.shareOfSignal);
  const kept = isRough ? predictableOutputs(gp, weights) : [...directions.keys()];
  const violations = centre.violations.map((_, c) => Float64Array.from(runs, (run) => run.violations[c]));
  return {
    centre,
    axes,
    runs,
    gp: gp.withOutputs(toRows([...kept.map((j) => rowOf(scores, j, n)), ...violations])),
    mean,
    directions: kept.map((j) => directions[j]),
    scales,
    squaredRadius,
    isRough,
  };
}
