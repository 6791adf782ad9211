// The leading principal components of n residual vectors, so that an emulator costs the same however long they are.
import { rowOf, timesTransposed, transposed } from '../../../linalg/products.js';
import { Random } from '../../../linalg/random.js';
import { eigenPairs } from '../../../linalg/symmetric.js';
import { addScaled, orthonormalPlanes } from '../../../linalg/vectors.js';
import { toRows } from '../training-set.js';

/** Long vectors are read this many entries at a time, which bounds the memory used. */
const ENTRIES_PER_BLOCK = 1024;
const SUBSPACE_ITERATIONS = 2;
/** The subspace has this many more directions than are wanted, so that the wanted ones converge quickly. */
const SPARE_DIRECTIONS = 6;

interface PrincipalComponents {
  /** The weighted mean of the vectors, in their own units. */
  mean: Float64Array;
  /** Orthonormal directions among the scaled vectors, the leading one first. */
  directions: Float64Array[];
  /** The coordinates of each scaled vector from the mean, with a row for each direction. */
  scores: Float64Array;
}

interface ComponentRequest {
  vectors: readonly Float64Array[];
  /** What each entry is multiplied by, so that all entries are in comparable units. */
  entryScales: Float64Array;
  /** How much each vector counts towards the mean, and towards the directions. */
  meanWeights: Float64Array;
  weights: Float64Array;
  maxCount: number;
  /** A direction is left out if the root mean square of its scores is below this. */
  minSpread: number;
}

const orthonormal = (rows: Float64Array, width: number): Float64Array[] =>
  orthonormalPlanes(
    Array.from({ length: rows.length / width }, (_, j) => ({ normal: rowOf(rows, j, width), offset: 0 })),
  ).map(({ normal }) => normal);

/** By randomised subspace iteration (Halko, Martinsson and Tropp). It finds at least one direction. */
export function principalComponents(request: ComponentRequest): PrincipalComponents {
  const { vectors, entryScales, meanWeights, weights, maxCount, minSpread } = request;
  const [n, m] = [vectors.length, entryScales.length];
  const totalWeight = meanWeights.reduce((sum, weight) => sum + weight, 0);
  // The mean is taken of differences, so that an entry that never changes has no spread even from rounding.
  const shift = new Float64Array(m);
  vectors.forEach((vector, i) =>
    addScaled(shift, meanWeights[i] / totalWeight, addScaled(vector.slice(), -1, vectors[0])),
  );
  const mean = addScaled(shift, 1, vectors[0]);

  const forEachBlock = (visit: (block: Float64Array, first: number, width: number) => void) => {
    for (let first = 0; first < m; first += ENTRIES_PER_BLOCK) {
      const width = Math.min(ENTRIES_PER_BLOCK, m - first);
      const block = new Float64Array(n * width);
      vectors.forEach((vector, i) => {
        for (let e = first, at = i * width; e < first + width; e++)
          block[at++] = (vector[e] - mean[e]) * entryScales[e];
      });
      visit(block, first, width);
    }
  };
  const scoresAlong = (directions: Float64Array[]) => {
    const scores = new Float64Array(directions.length * n);
    forEachBlock((block, first, width) => {
      const parts = toRows(directions.map((direction) => direction.subarray(first, first + width)));
      addScaled(scores, 1, timesTransposed(parts, block, width));
    });
    return scores;
  };
  const weighted = (scores: Float64Array) => scores.map((score, at) => score * weights[at % n]);

  const random = new Random(0);
  const count = Math.min(maxCount + SPARE_DIRECTIONS, n, m);
  let scores: Float64Array = new Float64Array(count * n).map(() => random.normal());
  let directions: Float64Array[] = [];
  for (let round = 0; round < SUBSPACE_ITERATIONS; round++) {
    const mixtures = weighted(toRows(orthonormal(scores, n)));
    const images = new Float64Array((mixtures.length / n) * m);
    forEachBlock((block, first, width) => {
      const part = timesTransposed(mixtures, transposed(block, width), n);
      for (let j = 0; j * width < part.length; j++) images.set(rowOf(part, j, width), j * m + first);
    });
    directions = orthonormal(images, m);
    if (directions.length === 0) return { mean, directions: [new Float64Array(m)], scores: new Float64Array(n) };
    scores = scoresAlong(directions);
  }

  const rotations = eigenPairs(timesTransposed(weighted(scores), scores, n), directions.length)
    .reverse()
    .filter(({ value }, j) => j === 0 || (j < maxCount && value > totalWeight * minSpread ** 2))
    .map(({ vector }) => vector);
  return {
    mean,
    directions: rotations.map((rotation) =>
      directions.reduce((sum, direction, j) => addScaled(sum, rotation[j], direction), new Float64Array(m)),
    ),
    scores: timesTransposed(toRows(rotations), transposed(scores, n), directions.length),
  };
}
