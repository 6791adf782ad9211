import type { Random } from '../../linalg/random.js';
import type { Point, SearchView } from '../strategy.js';
import type { LogChance } from './acquisition.js';
import type { Features } from './metric.js';
import type { Partition } from './partition.js';

/** What one proposal is made from. Samples are named by their position in `view.samples`. */
export interface Scene {
  readonly view: SearchView;
  readonly features: Features;
  readonly partition: Partition;
  readonly random: Random;
  /** The loss of each sample; infinite unless it is completed and feasible. */
  readonly merit: Float64Array;
  readonly best: number;
  readonly completed: readonly number[];
  readonly pending: readonly number[];
  readonly failed: readonly number[];
  /** The best completed sample of each cell of a coarse cut through the tree. */
  readonly overview: readonly number[];
  /** How far the best loss lies below a typical one. */
  readonly scale: number;
  readonly logChance?: LogChance;
}

export const pointsOf = ({ view }: Pick<Scene, 'view'>, indices: readonly number[]): Point[] =>
  indices.map((index) => view.samples[index].point);

/** The `count` of `indices` nearest to `origin` under a metric, nearest first. */
export function nearest(
  scene: Pick<Scene, 'view' | 'features'>,
  indices: readonly number[],
  origin: Point,
  metric: readonly number[],
  count: number,
) {
  const { features } = scene;
  const z = features.apply(metric, features.of(pointsOf(scene, indices), origin));
  const squares = new Float64Array(indices.length);
  for (let k = 0, at = 0; k < squares.length; k++)
    for (let i = 0; i < features.count; i++, at++) squares[k] += z[at] * z[at];
  const limit = count < squares.length ? squares.toSorted()[count - 1] : Infinity;
  const found = [];
  for (let k = 0; k < squares.length; k++)
    if (squares[k] <= limit) found.push({ index: indices[k], distance: Math.sqrt(squares[k]) });
  return found.sort((a, b) => a.distance - b.distance).slice(0, count);
}
