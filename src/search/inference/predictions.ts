// Emulates one of the further numbers that a simulator gives, so that it can be predicted at each draw.
import type { Random } from '../../linalg/random.js';
import { clamp } from '../space/dimension.js';
import type { Emulator } from '../surrogates/emulator/emulator.js';
import { runsAt, trainEmulator } from '../surrogates/emulator/learning.js';
import type { ResidualEmulator } from '../surrogates/emulator/residual-emulator.js';
import type { Sample } from '../view.js';

/** The residuals' covariance serves a number too, unless its error is above this share of the number's spread. */
const MAX_SHARED_ERROR = 0.1;
/** Learning a covariance is slow, so at most this many numbers get their own from one emulator of residuals. */
const MAX_OWN_COVARIANCES = 8;
/** A positive number whose values near the posterior span this ratio is emulated by its logarithm. */
const LOG_SCALE_RATIO = 5;

const ownCovarianceCounts = new WeakMap<ResidualEmulator, number>();

/** The root mean square of the leave-one-out errors over that of the values, among the runs near the posterior. */
function relativeError(gp: Emulator): number {
  const { outputs, remoteness } = gp.runs;
  const squares = (values: Float64Array) => values.reduce((sum, value, i) => sum + value ** 2 / (1 + remoteness[i]), 0);
  return Math.sqrt(squares(gp.leaveOneOut().means.map((mean, i) => mean - outputs[i])) / squares(outputs));
}

/** The number at each row of `draws`, with the emulator's own uncertainty drawn too. Null if too few runs have it. */
export function emulateMetric(
  emulator: ResidualEmulator,
  draws: Float64Array,
  read: (run: Sample) => number | undefined,
  random: Random,
): Float64Array | null {
  const { gp: shared, runs, axes } = emulator;
  const known = [...runs.keys()].filter((i) => read(runs[i]) !== undefined);
  if (known.length < axes.length + 2) return null;
  const values = Float64Array.from(known, (i) => read(runs[i]) ?? NaN);
  const sorted = values.toSorted();
  const [least, most] = [sorted[0], sorted[sorted.length - 1]];
  if (least === most) return new Float64Array(draws.length / axes.length).fill(least);

  const near = values.filter((_, k) => shared.runs.remoteness[known[k]] <= 1);
  const isLogarithmic = least > 0 && Math.max(...near) > LOG_SCALE_RATIO * Math.min(...near);
  const warped = isLogarithmic ? values.map(Math.log) : values;
  const size = warped.reduce((largest, value) => Math.max(largest, Math.abs(value - warped[0])), 0);
  const training = { ...runsAt(shared.runs, known), outputs: warped.map((value) => (value - warped[0]) / size) };
  let gp = known.length === runs.length ? shared.withOutputs(training.outputs) : null;
  const owned = ownCovarianceCounts.get(emulator) ?? 0;
  if (!gp || (owned < MAX_OWN_COVARIANCES && relativeError(gp) > MAX_SHARED_ERROR)) {
    ownCovarianceCounts.set(emulator, owned + 1);
    gp = trainEmulator(shared.covariance.geometry, training) ?? gp;
  }
  if (!gp) return null;

  // An extreme that several runs reach exactly is a limit, such as 0 for an amount or 1 for a share.
  const [floor, ceiling] = [sorted[2] === least ? least : -Infinity, sorted.at(-3) === most ? most : Infinity];
  const { means, variances } = gp.predict(draws);
  const { signals, covariance } = gp;
  return means.map((mean, i) => {
    const value =
      warped[0] + size * (mean + Math.sqrt(signals[0] * (variances[i] + covariance.noise)) * random.normal());
    return clamp(isLogarithmic ? Math.exp(value) : value, floor, ceiling);
  });
}
