// Chooses the runs that teach an emulator most about a posterior: greedily, those that most reduce Σ log(1 + v) over
// draws from it, where v is the emulator's variance. That does not depend on results, so the runs are independent.
import { rowOf } from '../../linalg/products.js';
import { addScaled } from '../../linalg/vectors.js';
import { clamp } from '../space/dimension.js';
import { coordinatesOf } from '../surrogates/emulator/residual-emulator.js';
import { toRows, unpackPoints } from '../surrogates/training-set.js';
import type { Point } from '../view.js';
import type { PosteriorBranch } from './branch.js';

/** Of the runs that are pending or have failed, this many of the latest are taken as seen, so as not to be repeated. */
const MAX_ASSUMED_RUNS = 256;
/** Slopes are measured through noise best by runs far out, so some draws are also offered at these multiples. */
const NOISY_STRETCHES = [2, 4, 8];

/** This share of a round goes to the edge of a failing region, while that is unmapped. */
const EDGE_SHARE = 0.6;

/** Takes one point as seen: updates the covariance matrix in place. */
function conditionOn(matrix: Float64Array, order: number, seen: number, noise: number): void {
  const column = rowOf(matrix, seen, order).slice();
  const variance = Math.max(0, column[seen]) + noise;
  for (let i = 0; i < order; i++) addScaled(rowOf(matrix, i, order), -column[i] / variance, column);
}

interface DesignRequest {
  count: number;
  /** The points of runs without a result. */
  unanswered: readonly Point[];
  /** Whether to look for other modes too. */
  wholeCube: boolean;
  noisy: boolean;
  isUntried: (point: Point) => boolean;
}

export function designRuns(
  branch: PosteriorBranch,
  { count, unanswered, wholeCube, noisy, isUntried }: DesignRequest,
): Point[] {
  const { density, mode } = branch;
  const { d } = density;
  const { gp, axes, squaredRadius } = density.emulator;
  const draws = [branch.exploringDraws(), wholeCube ? branch.distantDraws() : null].flatMap((rows) =>
    rows ? unpackPoints(density.settled(rows), d) : [],
  );
  const stretched = (noisy ? NOISY_STRETCHES : []).flatMap((factor, k) =>
    draws
      .filter((_, i) => i % 3 === k)
      .map((draw) => draw.map((unit, axis) => clamp(mode[axis] + factor * (unit - mode[axis]), 0, 1))),
  );
  const settings = [...draws, ...stretched].flatMap((draw) => density.settingAt(draw) ?? []).filter(isUntried);
  if (settings.length === 0) return [];
  const offered = settings.map((point) => coordinatesOf(axes, point));
  const assumed = unanswered.slice(-MAX_ASSUMED_RUNS).map((point) => coordinatesOf(axes, point));
  const points = toRows([...offered, ...assumed]);
  const order = points.length / d;
  const matrix = gp.jointCovariance(points);

  const [atMode, { means }] = [gp.predict(mode).means, gp.predict(points)];
  const noises = Array.from({ length: order }, (_, i) => {
    let square = 0;
    for (let j = 0; j < density.scoreCount; j++) square += (means[i * gp.outputCount + j] - atMode[j]) ** 2;
    const { noise, distant } = gp.covariance;
    return noise + distant * (square / squaredRadius) ** 2 + 1e-6 * Math.abs(matrix[i * (order + 1)]) + 1e-13;
  });
  for (let i = offered.length; i < order; i++) conditionOn(matrix, order, i, noises[i]);

  const signal = gp.signals.subarray(0, density.scoreCount).reduce((sum, own) => sum + own, 0);
  // The edge of a failing region is learnt from the draws that are least sure to succeed (uncertainty sampling).
  const { logSuccess } = density.failures;
  const chances = logSuccess && branch.hasUnmappedFailures ? settings.slice(0, draws.length).map(logSuccess) : [];
  const doubtful = [...chances.keys()].sort((a, b) => chances[a] - chances[b]);
  const chosen = new Set(doubtful.slice(0, EDGE_SHARE * count));
  while (chosen.size < Math.min(count, offered.length)) {
    // A run multiplies each 1 + v by a factor, and the factors are multiplied too, which saves logarithms.
    const weights = new Float64Array(Math.min(draws.length, offered.length)).map(
      (_, i) => 1 / (1 + signal * Math.max(0, matrix[i * (order + 1)])),
    );
    let [best, bestGain] = [0, -1];
    for (let c = 0; c < offered.length; c++) {
      if (chosen.has(c)) continue;
      const share = signal / (Math.max(0, matrix[c * (order + 1)]) + noises[c]);
      let [gain, product] = [0, 1];
      for (let i = 0, at = c * order; i < weights.length; i++, at++) {
        product *= Math.max(weights[i], 1 - share * weights[i] * matrix[at] * matrix[at]);
        if (product < 1e-200) [gain, product] = [gain - Math.log(product), 1];
      }
      gain -= Math.log(product);
      if (gain > bestGain) [best, bestGain] = [c, gain];
    }
    chosen.add(best);
    conditionOn(matrix, order, best, noises[best]);
  }
  return [...chosen].map((c) => settings[c]);
}
