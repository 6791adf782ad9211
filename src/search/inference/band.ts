// The 95% band of a fit's series: the 2.5% and 97.5% points of each residual over the draws.
import { Cholesky } from '../../linalg/dense.js';
import { rowOf, transposed } from '../../linalg/products.js';
import { joined, norm } from '../../linalg/vectors.js';
import type { Point } from '../view.js';
import type { EstimateCovariance } from './covariance.js';
import type { DrawGroup } from './draws.js';
import { centralInterval, endsAgree } from './marginals.js';
import type { FitBand } from './types.js';

/**
 * The draws times the residuals are at most this many, which bounds the time taken, but there are at least `least`
 * draws.
 */
const BAND_DRAWS = { values: 2e7, least: 200 };
/** The band is worked out for this many residuals at a time, which bounds the memory used. */
const RESIDUALS_PER_BLOCK = 256;
/** The slopes of the residuals are taken over this share of a standard error. */
const SLOPE_STEP = 0.01;

/** The best fit, and then a short step from it along each column of the covariance's Cholesky factor. */
function slopeProbes({ matrix, slopes: { centre, axes } }: EstimateCovariance): Point[] {
  const d = axes.length;
  const lower = Cholesky.of(matrix, d)?.lower();
  const probes = axes.map((_, column) => {
    const probe = centre.point.slice();
    axes.forEach((axis, k) => (probe[axis] += SLOPE_STEP * (lower?.[k * d + column] ?? 0)));
    return probe;
  });
  return [centre.point, ...probes];
}

/**
 * `measured` are the residuals of the report's trial. Where the delta method agrees, it is used, as it has no sampling
 * error.
 */
export function bandOf(
  groups: readonly DrawGroup[],
  covariance: EstimateCovariance,
  measured: Float64Array,
  isLinear: boolean,
): FitBand {
  const total = groups.reduce((sum, { points }) => sum + points.length, 0);
  const share = Math.max(BAND_DRAWS.least, BAND_DRAWS.values / measured.length) / total;
  const readers = groups.map((group) =>
    group.residualsAt(group.points.slice(0, Math.ceil(share * group.points.length))),
  );
  const readProbes = groups[0].residualsAt(slopeProbes(covariance));
  const band = { low: new Float64Array(measured.length), high: new Float64Array(measured.length) };
  for (let first = 0; first < measured.length; first += RESIDUALS_PER_BLOCK) {
    const width = Math.min(RESIDUALS_PER_BLOCK, measured.length - first);
    const [probed, ...drawn] = [readProbes, ...readers].map((read) => transposed(read(first, first + width), width));
    for (let i = 0; i < width; i++) {
      const values = joined(drawn.map((rows) => rowOf(rows, i, rows.length / width)));
      const [best, ...moved] = rowOf(probed, i, probed.length / width);
      const margin = (covariance.quantile * norm(moved.map((value) => value - best))) / SLOPE_STEP;
      const [sampled, linearised] = [centralInterval(values), { low: best - margin, high: best + margin }];
      const { low, high } = isLinear || endsAgree(sampled, linearised, values.length) ? linearised : sampled;
      [band.low[first + i], band.high[first + i]] = [low - measured[first + i], high - measured[first + i]];
    }
  }
  return band;
}
