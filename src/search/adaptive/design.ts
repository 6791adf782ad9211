// Proposals made without a model.
import { mixSeeds, Random } from '../../linalg/random.js';
import type { Point, SearchView } from '../strategy.js';
import { type Box, distance, type Partition } from './partition.js';
import { T } from './tuning.js';

export const designSize = (dimension: number) =>
  Math.round(Math.min(T('d0', 3) + T('d1', 1.5) * dimension, 12 + dimension / 2));

export const pointIn = ({ low, high }: Box, random: Random): Point =>
  Float64Array.from(low, (from, axis) => from + random.uniform() * (high[axis] - from));

/** The centre, then the rows of a Latin hypercube that keeps a little away from the walls. */
export function designPoint({ domain, seed }: SearchView, index: number): Point {
  const rows = designSize(domain.axes.length) - 1;
  return Float64Array.from(domain.axes, ({ kind }, axis) => {
    if (index === 0) return 0.5;
    const random = new Random(mixSeeds(seed, axis, 0x6c6873));
    const keys = Array.from({ length: rows }, () => random.uniform());
    const stratum = keys.filter((key) => key < keys[index - 1]).length;
    const width = kind === 'real' ? T('dwidth', 0.8) : 1;
    return 0.5 + width * ((stratum + keys[axis % rows]) / rows - 0.5);
  });
}

const LARGEST_LEAVES = 12;
const PROBES_PER_LEAF = 4;
const NEIGHBOURS = 400;

/** Among probes of the largest leaves, the one furthest from the samples and, less so, from the walls. */
export function spreadingPoint(view: SearchView, partition: Partition, random: Random): Point | null {
  const leaves = partition
    .leaves()
    .sort((a, b) => b.size - a.size)
    .slice(0, NEIGHBOURS);
  let [best, widest]: [Point | null, number] = [null, -1];
  for (let probe = 0; probe < LARGEST_LEAVES * PROBES_PER_LEAF && leaves.length > 0; probe++) {
    const point = view.domain.repair(pointIn(leaves[probe % Math.min(LARGEST_LEAVES, leaves.length)], random));
    if (!point || view.sampleAt(point)) continue;
    const gap = Math.min(...leaves.map(({ oldest }) => distance(point, view.samples[oldest].point)));
    const outwards = point.reduce((sum, v) => sum + (v - 0.5) ** 2, 0) / point.length;
    const room = gap * (1 - T('wall', 3) * outwards);
    if (room > widest) [best, widest] = [point, room];
  }
  return best;
}
