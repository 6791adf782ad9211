// The deviance of emulated residuals, from their k scores alone. A series that is not robust depends only on its sum of
// squares, which is a quadratic in the scores, so at most k + 1 rows stand for it however long it is.
//
// Integrating an estimated deviation out under Jeffreys' prior leaves n log of the sum of squares, as `FitLoss` has.
import { rowOf, timesTransposed, transposed } from '../../linalg/products.js';
import { pivotedCholeskyRows } from '../../linalg/symmetric.js';
import { type FitLoss, partOf, ROBUST_COVARIANCE_FACTOR, type Series, seriesDeviance } from '../residuals/loss.js';
import type { ResidualEmulator } from '../surrogates/emulator/residual-emulator.js';
import { toRows } from '../surrogates/training-set.js';

/** With more robust residuals than this, their weights barely change across the posterior, and are held fixed. */
const MAX_ROBUST_RESIDUALS = 400;

interface Block {
  /** Times the scores followed by 1, these rows give the block's residuals, or others with the same sum of squares. */
  rows: Float64Array[];
  /** `doubt` is a variance for each residual, in units of its deviation, that an estimated deviation must allow for. */
  deviance(values: Float64Array, doubt: number): number;
}

function squaresOf(values: Float64Array): number {
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += values[i] * values[i];
  return squares;
}

function blockOf({ mean, directions, scales, centre }: ResidualEmulator, series: Series, isExplicit: boolean): Block {
  const { count, standardized, robust } = series;
  const own = partOf(scales, series);
  const columns = toRows([
    ...directions.map((along) => partOf(along, series)),
    partOf(mean, series).map((r, i) => r * own[i]),
  ]);
  const width = directions.length + 1;
  if (robust && isExplicit) {
    const unscaled = transposed(columns, count);
    const rows = Array.from(own, (scale, i) => rowOf(unscaled, i, width).map((entry) => entry / scale));
    return { rows, deviance: (values) => seriesDeviance(values, series) };
  }
  const rows = pivotedCholeskyRows(timesTransposed(columns, columns, count), width);
  if (robust) {
    const there = partOf(centre.residuals, series);
    const offset =
      seriesDeviance(there, series) - squaresOf(there.map((r, i) => r * own[i])) / ROBUST_COVARIANCE_FACTOR;
    return { rows, deviance: (values) => offset + squaresOf(values) / ROBUST_COVARIANCE_FACTOR };
  }
  if (standardized) return { rows, deviance: squaresOf };
  const logScale = 2 * Math.log(own[0]);
  return {
    rows,
    deviance: (values, doubt) => count * (Math.log(squaresOf(values) / count + doubt) - logScale - doubt),
  };
}

export class ReducedDeviance {
  private readonly blocks: Block[];
  private readonly rows: Float64Array;
  private readonly width: number;
  private readonly residualCount: number;

  constructor(emulator: ResidualEmulator, loss: FitLoss) {
    const all = loss.seriesOf(emulator.centre.residuals);
    const robustCount = all.reduce((sum, { robust, count }) => sum + (robust ? count : 0), 0);
    this.blocks = all.map((series) => blockOf(emulator, series, robustCount <= MAX_ROBUST_RESIDUALS));
    this.rows = toRows(this.blocks.flatMap(({ rows }) => rows));
    this.width = emulator.directions.length + 1;
    this.residualCount = emulator.mean.length;
  }

  /** `scores` has a row for each point, which ends in a 1. `doubts` are summed over the residuals. */
  at(scores: Float64Array, doubts?: Float64Array): Float64Array {
    const values = timesTransposed(scores, this.rows, this.width);
    const deviances = new Float64Array(scores.length / this.width);
    for (let i = 0, at = 0; i < deviances.length; i++) {
      for (const block of this.blocks) {
        const own = values.subarray(at, (at += block.rows.length));
        deviances[i] += block.deviance(own, (doubts?.[i] ?? 0) / this.residualCount);
      }
    }
    return deviances;
  }
}
