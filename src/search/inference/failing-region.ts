// Where a simulation fails, the posterior is taken to be 0. Failures that strike at random say nothing about it.
import { squaredDistance } from '../../linalg/vectors.js';
import { Cholesky } from '../../linalg/dense.js';
import { timesTransposed, transposed } from '../../linalg/products.js';
import type { ResidualEmulator } from '../surrogates/emulator/residual-emulator.js';
import { FailureModel } from '../surrogates/failure-model.js';
import { type Point, type Sample, sameChoices, type SearchView } from '../view.js';

const MIN_CLUSTERED_FAILURES = 3;
/** Only this many of the latest failures are examined, since each is compared with every sample. */
const MAX_EXAMINED_FAILURES = 200;
/**
 * The classifier sees each axis in units of this many standard errors near the best run, and in ever longer ones
 * further out.
 */
const STANDARD_ERRORS_PER_UNIT = 4;

const hasFailed = ({ status }: Sample) => status === 'failed';

/** A join-count test: whether failures have a failure as their nearest neighbour more often than chance would have it. */
function failuresCluster(ended: readonly Sample[]): boolean {
  const all = ended.filter(hasFailed);
  const failures = all.slice(-MAX_EXAMINED_FAILURES);
  const joined = failures.filter((failure) => {
    const gaps = ended.map((other) => (other === failure ? Infinity : squaredDistance(other.point, failure.point)));
    return hasFailed(ended[gaps.indexOf(gaps.reduce((a, b) => Math.min(a, b)))]);
  }).length;
  const rate = all.length / ended.length;
  const expected = rate * failures.length;
  return joined >= MIN_CLUSTERED_FAILURES && joined > expected + 1.5 * Math.sqrt(expected * (1 - rate));
}

/** The points that have failed, and how many runs have ended, among those with one combination of choices. */
export interface Failures {
  failed: readonly Point[];
  ended: number;
  /** The log chance that a simulation succeeds at a point. Absent unless the failures mark out a region. */
  logSuccess?: (point: Point) => number;
}

export function failuresAround(view: SearchView, { centre, axes, gp }: ResidualEmulator): Failures {
  const d = axes.length;
  const rows = transposed(gp.covariance.geometry.whitening, d);
  const covariance = Cholesky.of(timesTransposed(rows, rows, d), d)?.inverse();
  const zoomed = (point: Point) =>
    point.map((unit, axis) => {
      const k = axes.indexOf(axis);
      const width = Math.min(1, STANDARD_ERRORS_PER_UNIT * Math.sqrt(covariance?.[k * (d + 1)] ?? 1));
      return k < 0 ? unit : 0.5 + Math.asinh((unit - centre.point[axis]) / width);
    });
  const ended = view.samples.filter(
    ({ status, point }) => status !== 'pending' && sameChoices(view.domain, point, centre.point),
  );
  const found = { failed: ended.filter(hasFailed).map(({ point }) => point), ended: ended.length };
  const samples = ended.map((sample) => ({ ...sample, point: zoomed(sample.point) }));
  if (!failuresCluster(samples)) return found;
  const model = new FailureModel({ domain: view.domain, samples }, hasFailed);
  return { ...found, logSuccess: (point) => model.logSuccessProbability(zoomed(point), false) };
}
