// How well an emulator knows a posterior. Its own variance says how far the intervals could still move, and
// leave-one-out predictions of the runs that lie across the posterior say whether that variance can be believed.
import { matrixTimesVector, rowOf, timesTransposed, transposed } from '../../linalg/products.js';
import { dot, squaredDistance } from '../../linalg/vectors.js';
import { devianceRange } from '../surrogates/emulator/run-selection.js';
import type { PosteriorDensity } from './density.js';

/** Runs count as separate tests if they are this many posterior deviations apart, as a root mean square over the axes. */
const MIN_TEST_SEPARATION = 0.35;
/** A run lies across the posterior if its deviance exceeds the least by less than this many times the usual range. */
const TESTED_DEVIANCE_RANGES = 1.5;
/** A run lies far outside the posterior if its deviance exceeds the least by this many times what a test's may. */
const BLUNDER_RANGES = 3;
/** A run that was wrongly predicted to fit is not excused by its remoteness, but keeps this share of its variance. */
const MIN_VARIANCE_SHARE = 0.01;
/** A larger error in a log density does no more harm, and would swamp a mean. */
const MAX_LOG_DENSITY_ERROR = 3;

export interface Accuracy {
  /** How many runs lie across the posterior and apart from each other. */
  tested: number;
  /** The median error in the log density when each of them is predicted from the others. */
  testError: number;
  /** The share of them that were predicted to lie in the posterior, and lie far outside it. */
  blunders: number;
  /** The error in the log density that is to be expected at a typical point. */
  densityError: number;
  /** For each axis, the error to be expected in the ends of its interval, in posterior deviations. */
  intervalErrors: number[];
}

/** Each column of `draws`, shifted and scaled to mean 0 and deviation 1, with that deviation. */
function standardisedColumns(draws: Float64Array, d: number) {
  const columns = transposed(draws, d);
  return Array.from({ length: d }, (_, k) => {
    const column = rowOf(columns, k, draws.length / d);
    const mean = column[0] + column.reduce((sum, unit) => sum + (unit - column[0]), 0) / column.length;
    const offsets = column.map((unit) => unit - mean);
    const deviation = Math.sqrt(dot(offsets, offsets) / column.length);
    return { deviation, scores: offsets.map((offset) => offset / deviation || 0) };
  });
}

function crossValidate(density: PosteriorDensity, deviations: readonly number[], whitening: Float64Array) {
  const { d, scoreCount } = density;
  const { gp, runs } = density.emulator;
  const [n, k] = [runs.length, gp.outputCount];
  const { means, variances } = gp.leaveOneOut();
  const actual = transposed(gp.runs.outputs, n);
  const [seen, predicted] = [actual, means].map((rows) =>
    density.deviances({ means: rows, variances: new Float64Array(n) }, 0),
  );
  const signal = gp.signals.subarray(0, scoreCount).reduce((sum, own) => sum + own, 0);
  // Noise in the outputs scatters the deviance of a run, and so widens the range.
  const least = Math.min(...seen);
  const bar = least + TESTED_DEVIANCE_RANGES * devianceRange(d) + 2 * signal * gp.covariance.noise;
  const scaled = gp.runs.points.map((unit, at) => (deviations[at % d] > 0 ? unit / deviations[at % d] : 0));
  // Within one of several modes, runs are close for the spread of the whole posterior, but not for that of the mode.
  const metrics = [scaled, timesTransposed(gp.runs.points, whitening, d)];
  const tests: number[] = [];
  // The hardest to predict go first. A run counts if it lies in the posterior, or was wrongly predicted to.
  for (const i of [...seen.keys()].sort((a, b) => variances[b] - variances[a])) {
    const isApart = (j: number) =>
      metrics.some((rows) => squaredDistance(rowOf(rows, i, d), rows, j) > d * MIN_TEST_SEPARATION ** 2);
    if (Math.min(seen[i], predicted[i]) < bar && tests.every(isApart)) tests.push(i);
  }
  const scoresOf = (rows: Float64Array, i: number) => rows.subarray(i * k, i * k + scoreCount);
  const surprises = tests.map((i) => {
    const excused = gp.covariance.distant * gp.runs.remoteness[i];
    const variance = Math.max(variances[i] - excused, MIN_VARIANCE_SHARE * variances[i]);
    return squaredDistance(scoresOf(actual, i), scoresOf(means, i)) / (signal * variance) || 0;
  });
  const errors = Float64Array.from(tests, (i) => Math.abs(seen[i] - predicted[i]) / 2).sort();
  return {
    tested: tests.length,
    blunders: tests.filter((i) => seen[i] - least > BLUNDER_RANGES * (bar - least)).length / tests.length || 0,
    testError: errors.at(errors.length >> 1) ?? 0,
    overconfidence: surprises.reduce((sum, surprise) => sum + surprise, 0) / tests.length || 0,
  };
}

/** `draws` has a row for each of a few hundred points across the posterior. `whitening` is that at its mode. */
export function assessAccuracy(density: PosteriorDensity, draws: Float64Array, whitening: Float64Array): Accuracy {
  const columns = standardisedColumns(draws, density.d);
  const { overconfidence, ...tests } = crossValidate(
    density,
    columns.map(({ deviation }) => deviation),
    whitening,
  );
  const count = draws.length / density.d;
  const covariance = density.logDensityCovariance(draws).map((entry) => entry * Math.max(1, overconfidence));
  const errors = new Float64Array(count).map((_, i) => Math.sqrt(Math.abs(covariance[i * (count + 1)])));
  const limits = errors.map((error) => Math.min(1, MAX_LOG_DENSITY_ERROR / error));
  // An error e in the log density moves the posterior mean of f by the covariance of f with e.
  const varianceOfMean = (f: Float64Array) => {
    const limited = f.map((value, i) => (value * limits[i]) / count);
    return Math.abs(dot(limited, matrixTimesVector(covariance, limited)));
  };
  return {
    ...tests,
    densityError: dot(errors, limits) / count,
    // An end is the mean plus two deviations, so it moves with the mean of z, and with that of z² - 1.
    intervalErrors: columns.map(({ scores, deviation }) =>
      deviation > 0 ? Math.sqrt(varianceOfMean(scores) + varianceOfMean(scores.map((z) => z * z - 1))) : 0,
    ),
  };
}
