// Chooses the runs that an emulator of residuals learns from. Residuals are scaled by their deviations at the best
// run, so a distance of 1 between two vectors is one standard error.
import { rowOf } from '../../../linalg/products.js';
import { distance, squaredDistance } from '../../../linalg/vectors.js';
import { sameChoices, type SearchView } from '../../view.js';
import { type FitSample, hasResiduals, squaredResidualDistance } from '../residual/residual-space.js';

/** The cost of an emulator grows with the cube of its runs, so it has at most this many. */
const MAX_RUNS = 800;
/** A run more remote than this is left out, unless it is among the nearest 2d + 4. */
const MAX_REMOTENESS = 1e20;
/** Runs with equal residuals count as separate only if they are this far apart in the cube. */
const MIN_FLAT_DISTANCE = 0.03;
/** Rounding errors are taken to be independent this many standard errors apart, as a root mean square over the axes. */
const MIN_ROUNDED_SEPARATION = 0.4;

/** About the 99.5% point of the chi-square distribution: how far the deviance rises across a posterior. */
export const devianceRange = (dimension: number): number => dimension + 3 * Math.sqrt(2 * dimension) + 3;

/**
 * The runs nearest to the centre in their residuals, nearest first, so that other modes count as near too. Null if
 * they are too few for `d` axes. `weights` has one entry for each residual, and none for a prior.
 */
export function nearestRuns(view: SearchView, centre: FitSample, weights: Float64Array, d: number) {
  const own = centre.residuals.subarray(0, weights.length);
  const all = view.samples
    .filter(hasResiduals)
    .filter(({ point }) => sameChoices(view.domain, point, centre.point))
    .map((run) => ({ run, square: squaredResidualDistance(own, run.residuals, weights) }))
    .filter(({ square }) => square < Math.sqrt(Number.MAX_VALUE))
    .sort((a, b) => a.square - b.square);
  // Rounded outputs do not change over short steps. Such runs would teach that the simulator is constant.
  let isRounded = false;
  const ranked = all.filter(({ run, square }, rank) => {
    const before = all[Math.max(0, rank - 1)];
    if (rank === 0 || before.square !== square || distance(before.run.point, run.point) > MIN_FLAT_DISTANCE)
      return true;
    // A parameter without effect also leaves the outputs as they were, but only if it alone has moved.
    isRounded ||= run.point.filter((unit, axis) => unit !== before.run.point[axis]).length > d / 2 && square > 0;
    return false;
  });
  if (ranked.length < d + 2) return null;
  // Noise sets even the nearest runs apart, so their distance is added.
  const squaredRadius = devianceRange(d) + ranked[d].square;
  const near = ranked
    .map(({ run, square }) => ({ run, remoteness: Math.max(0, square / squaredRadius - 1) ** 2 }))
    .filter(({ remoteness }, rank) => rank < MAX_RUNS && (remoteness < MAX_REMOTENESS || rank < 2 * d + 4));
  const remoteness = Float64Array.from(near, (entry) => entry.remoteness);
  return { runs: near.map(({ run }) => run), remoteness, squaredRadius, isRounded: isRounded as boolean };
}

/**
 * The positions of runs that are well apart, given a row of whitened coordinates for each. Close runs share their
 * rounding errors, which would then pass for fine detail of the model.
 */
export function separatedRuns(whitened: Float64Array, d: number): number[] {
  const kept: number[] = [];
  for (let i = whitened.length / d - 1; i >= 0; i--) {
    const own = rowOf(whitened, i, d);
    if (kept.every((j) => squaredDistance(own, whitened, j) > d * MIN_ROUNDED_SEPARATION ** 2)) kept.push(i);
  }
  return kept.reverse();
}
