// Detects noise by replication, since no model can tell it from fine ripples. A replicate is a sample so close to
// another that only noise can make their losses differ.
import { distance } from '../../linalg/vectors.js';
import { sumOfSquares } from '../residuals/loss.js';
import {
  hasFeasibleSample,
  type NoiseStatus,
  type ProposalContext,
  samplesOf,
  type SampleSummary,
  type Step,
} from '../samples/context.js';
import { MAX_REPLICATE_DISTANCE } from '../samples/partition.js';
import { hasResiduals, squaredResidualDistance } from '../surrogates/residual/residual-space.js';
import type { Point, Sample } from '../view.js';

/** The distance from a sample to its replicate, in the unit cube. */
const REPLICATE_STEP_LENGTH = 1e-7;
/** A difference between replicates is noise if it implies a slope above this, with the loss in units of its scale. */
const MAX_NOISELESS_SLOPE = 300;
/** Replicates show noise if their residuals' squared distance exceeds both of these relative thresholds. */
const RESIDUAL_NOISE_THRESHOLDS = { ofSumOfSquares: 1e-5, ofTypicalDifference: 1e-8 };
/** The typical distance between residual vectors is the median over this many of the first samples. */
const SAMPLES_FOR_MEDIAN_DISTANCE = 9;
/** After this many replicates that failed or settled nothing, results are taken to be exact. */
const MAX_REPLICATES = 8;

function residualsDiffer(summary: SampleSummary, a: Float64Array, b: Float64Array): boolean {
  const { ofSumOfSquares, ofTypicalDifference } = RESIDUAL_NOISE_THRESHOLDS;
  const others = samplesOf(summary, summary.completed).filter(hasResiduals).slice(0, SAMPLES_FOR_MEDIAN_DISTANCE);
  const differences = Float64Array.from(others, ({ residuals }) => squaredResidualDistance(a, residuals)).sort();
  const typical = differences.at(differences.length >> 1) ?? 0;
  return squaredResidualDistance(a, b) > Math.max(ofSumOfSquares * sumOfSquares(a), ofTypicalDifference * typical);
}

/** Whether a pair counts as a test of noise. A fit needs residuals, which an imported result may lack. */
function isUsableNoiseTest(summary: SampleSummary, pair: readonly Sample[]): boolean {
  const { view, best } = summary;
  const ran = pair.filter(({ status }) => status !== 'failed');
  if (ran.length > 0)
    return !view.fitLoss || ran.every((sample) => sample.status === 'pending' || hasResiduals(sample));
  // A new replicate of the best may pair with an earlier one that failed. It must count, or they would never end.
  return hasFeasibleSample(summary) && distance(pair[0].point, view.samples[best].point) < MAX_REPLICATE_DISTANCE;
}

/**
 * Decides from the replicates so far whether results are noisy. One pair of residual vectors settles it. With scalar
 * losses, two pairs must differ, since one may straddle a jump, or two be equal, since noise may be in whole numbers.
 */
export function testForNoise(summary: SampleSummary): NoiseStatus {
  const { partition, lossScale } = summary;
  let [tests, differing, equal] = [0, 0, 0];
  for (const positions of partition.replicatePairs) {
    const [a, b] = samplesOf(summary, positions);
    if (!isUsableNoiseTest(summary, [a, b])) continue;
    if (a.status === 'pending' || b.status === 'pending') return 'pending';
    if (a.residuals && b.residuals) return residualsDiffer(summary, a.residuals, b.residuals) ? 'noisy' : 'exact';
    if (a.status === 'completed' && b.status === 'completed') {
      const gap = Math.abs(a.losses[0] - b.losses[0]);
      if (gap === 0) equal++;
      else if (gap > MAX_NOISELESS_SLOPE * lossScale * Math.max(REPLICATE_STEP_LENGTH, distance(a.point, b.point)))
        differing++;
      else return 'exact';
    }
    if (differing === 2) return 'noisy';
    if (equal > differing + 1 || ++tests === MAX_REPLICATES) return 'exact';
  }
  return 'unknown';
}

/** Whether a replicate left every residual exactly as it was, as it does if outputs or inputs are rounded. */
export function showsRounding(summary: SampleSummary): boolean {
  return summary.partition.replicatePairs.some((positions) => {
    const [a, b] = samplesOf(summary, positions);
    return (
      hasResiduals(a) &&
      hasResiduals(b) &&
      distance(a.point, b.point) > 0 &&
      squaredResidualDistance(a.residuals, b.residuals) === 0
    );
  });
}

/** A replicate of the best sample. Null once noise needs no more testing, or if no real parameter can move. */
export function replicateStep({ view, best, random, noiseStatus }: ProposalContext): Step | null {
  if (noiseStatus !== 'unknown') return null;
  const { domain, samples } = view;
  const step = REPLICATE_STEP_LENGTH * (0.5 + random.uniform() / 2);
  const { point } = samples[best];
  const replicates = domain.axes.flatMap(({ kind }, axis) =>
    kind === 'real' ? [step, -step].map((move) => domain.snap(point.with(axis, point[axis] + move))) : [],
  );
  const isNew = (replicate: Point | null) =>
    replicate &&
    distance(replicate, point) > step / 10 &&
    distance(replicate, point) < 5 * step &&
    !view.sampleAt(replicate);
  // A move along one axis breaks an equality constraint, so such candidates are projected back onto it.
  const found =
    replicates.find((r) => domain.allows(r) && isNew(r)) ?? replicates.map((r) => domain.repair(r)).find(isNew);
  return found ? { point: found, purpose: 'replicate' } : null;
}
