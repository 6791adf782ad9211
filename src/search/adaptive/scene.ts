import type { Random } from '../../linalg/random.js';
import type { Point, Sample, SearchView } from '../strategy.js';
import type { Assumptions } from './beliefs.js';
import type { Features } from './metric.js';
import type { Partition } from './partition.js';

/** The parts of a strategy that last from one proposal to the next. */
export interface Stage {
  readonly view: SearchView;
  readonly features: Features;
  readonly partition: Partition;
  /** Whether each sample keeps the linear constraints; earlier results need not. */
  readonly allowed: readonly boolean[];
}

/** How the search stands. Samples are named by their position in `view.samples`. */
export interface Survey extends Stage {
  /** The loss of each sample; infinite unless it is completed and feasible. */
  readonly merit: Float64Array;
  readonly best: number;
  readonly completed: readonly number[];
  readonly pending: readonly number[];
  readonly failed: readonly number[];
  /** The best completed sample of each cell of a coarse cut through the tree. */
  readonly overview: readonly number[];
  /** How far a typical loss lies above the least; 0 while they are all equal. */
  readonly scale: number;
}

/** The log of the chance that a trial at each row succeeds and keeps the outcome constraints. */
export type LogChance = (rows: Float64Array) => Float64Array;

/** What one proposal is made from. */
export interface Scene extends Survey {
  readonly random: Random;
  readonly assumptions: Assumptions;
  readonly logChance?: LogChance;
}

export const OVERVIEW_SIZE = 120;
/** Samples closer than this count once, so that a polished basin does not outweigh the rest of the cube. */
const OVERVIEW_RESOLUTION = 0.03;

export function survey(stage: Stage): Survey {
  const { samples } = stage.view;
  const byStatus = { completed: [] as number[], pending: [] as number[], failed: [] as number[] };
  const losses = new Float64Array(samples.length).fill(Infinity);
  const merit = losses.slice();
  let best = 0;
  for (let index = 0; index < samples.length; index++) {
    const sample = samples[index];
    byStatus[sample.status].push(index);
    if (sample.status !== 'completed') continue;
    losses[index] = sample.losses[0];
    if (stage.allowed[index] && sample.violations.every((excess) => excess <= 0)) merit[index] = losses[index];
    if (merit[index] < merit[best]) best = index;
  }
  const overview = stage.partition.representatives(OVERVIEW_SIZE, OVERVIEW_RESOLUTION, (index) => losses[index]);
  if (merit[best] < Infinity && !overview.includes(best)) overview.push(best);
  const least = Math.min(...overview.map((index) => losses[index]));
  const rises = overview
    .map((index) => losses[index] - least)
    .filter((rise) => rise > 0)
    .sort((a, b) => a - b);
  const scale = Math.min(rises[(rises.length - 1) >> 1] ?? 0, Number.MAX_VALUE);
  return { ...stage, ...byStatus, merit, best, overview, scale };
}

export const samplesOf = ({ view }: Stage, indices: readonly number[]): Sample[] =>
  indices.map((index) => view.samples[index]);

export const pointsOf = ({ view }: Stage, indices: readonly number[]): Point[] =>
  indices.map((index) => view.samples[index].point);

/** At most `count` completed samples from all over the cube, chosen without regard to their losses. */
export function fairSample({ view, partition }: Stage, count: number, resolution: number): number[] {
  return partition.representatives(count, resolution, (index) =>
    view.samples[index].status === 'completed' ? index : Infinity,
  );
}

export interface Neighbour {
  index: number;
  distance: number;
}

/** The `count` of `indices` nearest to `origin` under a metric, nearest first. */
export function nearest(
  stage: Stage,
  indices: readonly number[],
  origin: Point,
  metric: readonly number[],
  count: number,
): Neighbour[] {
  const { features } = stage;
  const z = features.apply(metric, features.of(pointsOf(stage, indices), origin));
  const squares = new Float64Array(indices.length);
  for (let k = 0, at = 0; k < squares.length; k++) {
    for (let i = 0; i < features.count; i++, at++) squares[k] += z[at] * z[at];
  }
  const limit = count < squares.length ? squares.toSorted()[count - 1] : Infinity;
  const found = [];
  for (let k = 0; k < squares.length; k++) {
    if (squares[k] <= limit) found.push({ index: indices[k], distance: Math.sqrt(squares[k]) });
  }
  return found.sort((a, b) => a.distance - b.distance).slice(0, count);
}
