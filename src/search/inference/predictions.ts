// Emulates the further numbers that a simulator gives, so that they can be predicted at each draw.
import type { Random } from '../../linalg/random.js';
import { clamp } from '../space/dimension.js';
import { Emulator } from '../surrogates/emulator/emulator.js';
import { runsAt, trainEmulator } from '../surrogates/emulator/learning.js';
import type { ResidualEmulator } from '../surrogates/emulator/residual-emulator.js';
import { toRows } from '../surrogates/training-set.js';
import type { Sample } from '../view.js';

/** The residuals' covariance serves a number too, unless its error is above this share of the number's spread. */
const MAX_SHARED_ERROR = 0.1;
/** Learning a covariance is slow, so at most this many numbers get their own. */
const MAX_OWN_COVARIANCES = 8;
/** A positive number whose values near the posterior span this ratio is emulated by its logarithm. */
const LOG_SCALE_RATIO = 5;
/** A distant run's value is taken for a sentinel if it lies this many times further out than its distance explains. */
const SENTINEL_RATIO = 30;

/** Gives a run's value of one further number, if it has it. */
export type MetricReader = (run: Sample) => number | undefined;

/** One number's values, scaled for a GP. */
interface ScaledMetric {
  /** The positions of the runs that have a usable value. */
  known: number[];
  outputs: Float64Array;
  unscale(output: number): number;
}

/** Null if too few runs have the number. */
function scaleMetric({ gp, runs, axes }: ResidualEmulator, read: MetricReader): ScaledMetric | null {
  const { remoteness } = gp.runs;
  const all = runs.flatMap((run, i) => [read(run) ?? []].flat().map((value) => ({ i, value })));
  const near = all.filter(({ i }, rank) => remoteness[i] <= 1 || rank < axes.length + 2).map(({ value }) => value);
  const [low, high] = [Math.min(...near), Math.max(...near)];
  const isLogarithmic = all.every(({ value }) => value > 0) && high > LOG_SCALE_RATIO * low;
  // Quartering keeps the difference of any two finite numbers finite.
  const [warp, unwarp] = isLogarithmic ? [Math.log, Math.exp] : [(x: number) => x / 4, (x: number) => 4 * x];
  const [origin, range] = [warp(low), warp(high) - warp(low)];
  const usable = all.filter(
    ({ i, value }) => Math.abs(warp(value) - origin) <= SENTINEL_RATIO * range * (1 + Math.sqrt(remoteness[i])),
  );
  if (usable.length < axes.length + 2) return null;
  // An extreme that several runs reach exactly is a limit, such as 0 for an amount or 1 for a share.
  const sorted = Float64Array.from(usable, ({ value }) => value).sort();
  const [least, most] = [sorted[0], sorted[sorted.length - 1]];
  const [floor, ceiling] = [
    sorted[2] === least ? least : -Number.MAX_VALUE,
    sorted.at(-3) === most ? most : Number.MAX_VALUE,
  ];
  return {
    known: usable.map(({ i }) => i),
    outputs: Float64Array.from(usable, ({ value }) => (warp(value) - origin) / range || 0),
    unscale: (output) => clamp(unwarp(origin + range * output), floor, ceiling),
  };
}

/** Draws each output of a GP at each point, with its own uncertainty. */
function drawOutputs(gp: Emulator, points: Float64Array, random: Random): Float64Array[] {
  const { means, variances } = gp.predict(points);
  const deviations = variances.map((variance) => Math.sqrt(variance + gp.covariance.noise));
  return Array.from(gp.signals, (signal, j) =>
    deviations.map((deviation, i) => means[i * gp.outputCount + j] + Math.sqrt(signal) * deviation * random.normal()),
  );
}

/** For each output, the root mean square of its leave-one-out errors among the runs near the posterior. */
function leaveOneOutErrors(gp: Emulator): Float64Array {
  const { outputs, remoteness } = gp.runs;
  const { means } = gp.leaveOneOut();
  const weights = remoteness.map((far) => 1 / (1 + far));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const errorOf = (j: number, i: number) => means[i * gp.outputCount + j] - outputs[j * weights.length + i];
  return gp.signals.map((_, j) =>
    Math.sqrt(weights.reduce((sum, weight, i) => sum + weight * errorOf(j, i) ** 2, 0) / total),
  );
}

/** Each number at each row of `draws`; null for one that too few runs have. */
export function emulateMetrics(
  emulator: ResidualEmulator,
  draws: Float64Array,
  readers: readonly MetricReader[],
  random: Random,
): (Float64Array | null)[] {
  const { gp: shared, runs } = emulator;
  const metrics = readers.map((read) => scaleMetric(emulator, read));
  const complete = metrics.filter((metric) => metric?.known.length === runs.length).filter((metric) => metric !== null);
  const joint = complete.length > 0 ? shared.withOutputs(toRows(complete.map(({ outputs }) => outputs))) : null;
  const [errors, drawn] = joint ? [leaveOneOutErrors(joint), drawOutputs(joint, draws, random)] : [[], []];
  let learnt = 0;
  return metrics.map((metric) => {
    if (!metric) return null;
    const unscaled = (outputs: Float64Array) => outputs.map((output) => metric.unscale(output));
    if (metric.outputs.every((output) => output === 0))
      return unscaled(new Float64Array(draws.length / emulator.axes.length));
    const j = complete.indexOf(metric);
    // The outputs span 1 near the posterior, which is about four times their spread.
    if (j >= 0 && (4 * errors[j] < MAX_SHARED_ERROR || learnt >= MAX_OWN_COVARIANCES)) return unscaled(drawn[j]);
    const training = { ...runsAt(shared.runs, metric.known), outputs: metric.outputs };
    const own = learnt++ < MAX_OWN_COVARIANCES ? trainEmulator(shared.covariance.geometry, training) : null;
    const gp = own ?? Emulator.condition(shared.covariance, training);
    return gp && unscaled(drawOutputs(gp, draws, random)[0]);
  });
}
