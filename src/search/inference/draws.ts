// Draws from a fit's posterior, and the fitted series and further numbers at them. They come from the emulator or,
// where there is none, from the linearised model.
import { rowOf, timesTransposed, transposed } from '../../linalg/products.js';
import type { Random } from '../../linalg/random.js';
import { eigenPairs } from '../../linalg/symmetric.js';
import { addScaled, clampToFinite } from '../../linalg/vectors.js';
import { covariances } from '../surrogates/residual/kernel.js';
import { BOUNDS_PRECISION, coordinatesOf } from '../surrogates/emulator/residual-emulator.js';
import type { ResidualModel } from '../surrogates/residual/residual-model.js';
import { toRows, unpackPoints } from '../surrogates/training-set.js';
import type { Domain, Point } from '../view.js';
import type { PosteriorBranch } from './branch.js';
import type { EstimateCovariance } from './covariance.js';
import type { Posterior } from './posterior.js';
import { emulateMetrics, type MetricReader } from './predictions.js';
import { NORMAL_QUANTILE } from './student.js';

const LINEAR_DRAWS = 2000;
/** A normal draw that leaves the cube is made again this many times at most, and then moved inside. */
const MAX_REDRAWS = 5;

/** Draws that share their choices, and so one model of the simulator. */
export interface DrawGroup {
  points: Point[];
  /** Each further number at each draw; null for one that too few runs have. */
  metrics(readers: readonly MetricReader[]): (Float64Array | null)[];
  /** Returns a function that gives the residuals from `first` to `end` at these points, a row for each. */
  residualsAt(points: readonly Point[]): (first: number, end: number) => Float64Array;
}

export function shuffled<Item>(items: readonly Item[], random: Random): Item[] {
  const result = [...items];
  for (let last = result.length - 1; last > 0; last--) {
    const other = random.integerBelow(last + 1);
    [result[last], result[other]] = [result[other], result[last]];
  }
  return result;
}

function branchGroup({ density }: PosteriorBranch, rows: Float64Array[], random: Random): DrawGroup {
  const { gp, axes, directions, mean, scales } = density.emulator;
  return {
    points: rows.map((row) => density.inCube(row)),
    metrics: (readers) => emulateMetrics(density.emulator, toRows(rows), readers, random),
    residualsAt(points) {
      const { means } = gp.predict(toRows(points.map((point) => coordinatesOf(axes, point))));
      const scores = toRows(unpackPoints(means, gp.outputCount).map((row) => row.subarray(0, directions.length)));
      return (first, end) => {
        const width = end - first;
        const basis = transposed(toRows(directions.map((along) => along.subarray(first, end))), width);
        const changes = timesTransposed(scores, basis, directions.length);
        return changes.map((change, at) => mean[first + (at % width)] + change / scales[first + (at % width)]);
      };
    },
  };
}

/** Each combination of choices gets its share of the evidence. Empty if the posterior could not be sampled. */
export function emulatedDraws({ branches }: Posterior, maxDraws: number, random: Random): DrawGroup[] {
  const sampled = branches.map((branch) => branch.sampled());
  if (!sampled[0]) return [];
  const most = Math.max(...sampled.map((own) => own?.logEvidence ?? -Infinity));
  const fewest = Math.min(
    maxDraws,
    ...sampled.map((own, b) => (own?.draws.length ?? Infinity) / branches[b].density.d),
  );
  return sampled.flatMap((own, b) => {
    const rows = own ? shuffled(unpackPoints(own.draws, branches[b].density.d), random) : [];
    const count = own ? Math.round(fewest * Math.exp(own.logEvidence - most)) : 0;
    return count > 0 ? [branchGroup(branches[b], rows.slice(0, count), random)] : [];
  });
}

export function linearisedDraws(domain: Domain, model: ResidualModel, covariance: EstimateCovariance, random: Random) {
  const { frame, gp, centre, neighbours } = model;
  const { axes } = frame;
  // In a direction that the data leave free, the draws spread about as far as the bounds allow.
  const spreads = eigenPairs(covariance.matrix, axes.length).map(({ value, vector }) => {
    const deviation = Math.sqrt(Math.min(Math.abs(value), 1 / BOUNDS_PRECISION));
    return vector.map((entry) => (entry * deviation * covariance.quantile) / NORMAL_QUANTILE);
  });
  const points = Array.from({ length: LINEAR_DRAWS }, () => {
    let point = centre.point;
    for (let tries = 0; tries <= MAX_REDRAWS; tries++) {
      const move = spreads.reduce<Float64Array>(
        (sum, spread) => addScaled(sum, random.normal(), spread),
        new Float64Array(axes.length),
      );
      point = centre.point.slice();
      axes.forEach((axis, k) => (point[axis] += move[k]));
      if (point.every((unit) => unit >= 0 && unit <= 1)) break;
    }
    return domain.repair(point) ?? centre.point;
  });
  const n = neighbours.length;
  /** The weight of each neighbour's difference from the centre in the model's value at each of these points. */
  const weightsAt = (some: readonly Point[]) =>
    gp.sampleWeights(toRows(some.map((point) => covariances(gp.kernel, frame.toZ(point), gp.training.z))));
  const group: DrawGroup = {
    points,
    metrics(readers) {
      const weights = readers.length > 0 ? weightsAt(points) : new Float64Array(0);
      return readers.map((read) => {
        const [own, ...others] = [centre, ...neighbours].map((run) => read(run) ?? NaN);
        const values = timesTransposed(
          weights,
          Float64Array.from(others, (value) => value - own),
          n,
        );
        return values.every(Number.isFinite) ? values.map((change) => clampToFinite(own + change)) : null;
      });
    },
    residualsAt(some) {
      const weights = weightsAt(some);
      return (first, end) => {
        const own = centre.residuals.subarray(first, end);
        const changes = toRows(neighbours.map(({ residuals }) => addScaled(residuals.slice(first, end), -1, own)));
        const values = timesTransposed(weights, transposed(changes, own.length), n);
        for (let row = 0; row * own.length < values.length; row++) addScaled(rowOf(values, row, own.length), 1, own);
        return values;
      };
    },
  };
  return [group];
}
