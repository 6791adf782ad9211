// Finds results that mislead a model: penalty values that stand for a failure, and a best loss that does not repeat.
import { distance, dot, squaredDistance } from '../../linalg/vectors.js';
import { PENALTY_GAP_RATIO } from '../surrogates/training-set.js';
import type { Sample } from '../view.js';
import { MIN_SAMPLE_SEPARATION } from './context.js';
import { indicesOfSmallest } from './smallest.js';

/** Penalties lie within a factor `spread` of each other. With few samples, they must be `certainGap` times the rest. */
const PENALTY_DETECTION_RATIOS = { spread: 10, certainGap: 1e6 };

/** The least value of one objective that is a penalty, such as 1e12 for a simulation that diverged. Infinite without any. */
export function smallestPenaltyValue(completed: readonly Sample[], objective: number): number {
  const lossOf = ({ losses }: Sample) => losses[objective];
  const sorted = Float64Array.from(completed, lossOf).sort();
  const excess = (rank: number) => sorted[rank] / 2 - sorted[0] / 2;
  let least = Infinity;
  // A simulator may use several penalty values, so groups of them are taken off the top one after another.
  for (let top = sorted.length - 1; top > 1;) {
    let first = top;
    while (first > 0 && excess(first - 1) * PENALTY_DETECTION_RATIOS.spread > excess(top)) first--;
    if (first < 2 || excess(first - 1) === 0) break;
    const needed = first > 2 && first < top ? PENALTY_GAP_RATIO : PENALTY_DETECTION_RATIOS.certainGap;
    if (excess(first) <= needed * excess(first - 1)) break;
    // Losses near an optimum also span orders of magnitude, so a gap does not count if all below it lie in one place.
    const rest = completed.filter((sample) => lossOf(sample) < sorted[first]);
    if (rest.every(({ point }) => distance(point, rest[0].point) < MIN_SAMPLE_SEPARATION)) break;
    [least, top] = [sorted[first], first - 1];
  }
  return least;
}

const NEIGHBOURS_COMPARED = 5;
/** A sample is contradicted if it lies below its nearest neighbours by this many times their own range. */
const MIN_GAP_TO_RANGE_RATIO = 3;

/** If a sample's loss is far below its nearest neighbours', returns that gap and the distance to the nearest. */
export function gapBelowNeighbours(sample: Sample, others: readonly Sample[]) {
  const distances = others.map(({ point }) => distance(point, sample.point) || Infinity);
  const nearest = indicesOfSmallest(distances, NEIGHBOURS_COMPARED).filter((k) => distances[k] < Infinity);
  if (nearest.length < NEIGHBOURS_COMPARED) return null;
  const losses = nearest.map((k) => others[k].losses[0]);
  const gap = Math.min(...losses) - sample.losses[0];
  const range = Math.max(...losses) - Math.min(...losses);
  return gap > MIN_GAP_TO_RANGE_RATIO * range ? { gap, distance: distances[nearest[0]] } : null;
}

/** With n residuals, chance may make them smaller than their noise by a factor of exp(`always` + `perResidual` / n). */
const CHANCE_LOG_RATIO = { always: 1, perResidual: 20 };

/** Whether two runs of one setting differ by more than noise can explain, since noise would be in the first's too. */
function isSmallerThanItsNoise(first: Float64Array, rerun: Float64Array): boolean {
  const { always, perResidual } = CHANCE_LOG_RATIO;
  return squaredDistance(first, rerun) / 2 > dot(first, first) * Math.exp(always + perResidual / first.length);
}

/**
 * Whether a rerun of the same setting refutes a sample. It does if the sample's loss is far below its neighbours' and
 * the rerun agrees with them instead, or if a fit's residuals were too small to be true.
 */
export function failsToRepeat(first: Sample, rerun: Sample, samples: readonly Sample[]): boolean {
  const rise = ({ losses }: Sample) => losses[0] - first.losses[0];
  // A penalty value is no evidence against the first result, whether a neighbour or the rerun returned it.
  const isWitness = (other: Sample) =>
    other.id < rerun.id && rise(other) >= 0 && rise(other) < PENALTY_GAP_RATIO * rise(rerun);
  const witnesses = samples.filter(isWitness);
  if (first.residuals && rerun.residuals && isSmallerThanItsNoise(first.residuals, rerun.residuals))
    return witnesses.some((other) => PENALTY_GAP_RATIO * rise(other) > rise(rerun));
  const found = gapBelowNeighbours(first, witnesses);
  return found !== null && rise(rerun) > found.gap / 2 && rise(rerun) < PENALTY_GAP_RATIO * found.gap;
}
