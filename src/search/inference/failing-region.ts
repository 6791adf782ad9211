// Where a simulation fails, the posterior is taken to be 0. Failures that strike at random say nothing about it.
import { squaredDistance } from '../../linalg/vectors.js';
import { FailureModel } from '../surrogates/failure-model.js';
import type { Point, Sample, SearchView } from '../view.js';

const MIN_CLUSTERED_FAILURES = 3;
/** Only this many of the latest failures are examined, since each is compared with every sample. */
const MAX_EXAMINED_FAILURES = 200;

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
  return joined >= MIN_CLUSTERED_FAILURES && joined > expected + 2 * Math.sqrt(expected * (1 - rate));
}

/** The log chance that a simulation succeeds at a point. Undefined unless failures mark out a region. */
export function logSuccessFunction(view: SearchView): ((point: Point) => number) | undefined {
  if (!failuresCluster(view.samples.filter(({ status }) => status !== 'pending'))) return undefined;
  const model = new FailureModel(view, hasFailed);
  return (point) => model.logSuccessProbability(point, false);
}
