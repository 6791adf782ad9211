// An emulator may excuse a run with a huge misfit as remote, and so take a cliff beside the posterior for level ground.
import { rowOf, transposed } from '../../../linalg/products.js';
import { squaredDistance } from '../../../linalg/vectors.js';
import type { Emulator } from './emulator.js';
import type { TrainingRuns } from './likelihood.js';

/** Squared distances from the best run, in those of the posterior's edge. */
const SQUARED_DISTANCES = {
  /** A run lies beyond a cliff if it is at least this far, and the emulator puts it this many times nearer. */
  beyondCliff: 4,
  /** Such a run is brought in to this distance, so that one that blew up does not swamp the rest. */
  most: 100,
};

/**
 * The emulator's runs, with those that it ignores although they contradict it made to count in full. Null if there is
 * none. The first run must be the nearest to the best.
 */
export function runsWithCliffsHeeded(gp: Emulator, squaredRadius: number): TrainingRuns | null {
  const { points, outputs, remoteness } = gp.runs;
  const k = gp.outputCount;
  const [actual, fitted] = [transposed(outputs, remoteness.length), gp.predict(points).means];
  const best = rowOf(actual, 0, k);
  const { beyondCliff, most } = SQUARED_DISTANCES;
  const heeded = remoteness.slice();
  for (const i of remoteness.keys()) {
    const [seen, expected] = [actual, fitted].map((rows) => squaredDistance(best, rows, i) / squaredRadius);
    if (seen < beyondCliff * Math.max(1, expected) || expected > beyondCliff) continue;
    const shrinkage = Math.min(1, Math.sqrt(most / seen));
    actual.set(
      rowOf(actual, i, k).map((score, j) => best[j] + shrinkage * (score - best[j])),
      i * k,
    );
    heeded[i] = 0;
  }
  return heeded.some((own, i) => own !== remoteness[i])
    ? { points, outputs: transposed(actual, k), remoteness: heeded }
    : null;
}
