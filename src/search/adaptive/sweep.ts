// The global step: GPSO's sweep through the depths of the tree picks leaves, and the global model a point in one.
import { Acquisition } from './acquisition.js';
import { pointIn } from './design.js';
import { maximise, type Probe, type Scored } from './maximise.js';
import type { Model } from './model.js';
import type { Cell } from './partition.js';
import { pointsOf, type Scene } from './scene.js';
import { T } from './tuning.js';

const MOST_BELIEVED = 96;
const LEAVES = 16;
const PROBES = 320;

/** The best leaf of each depth, the largest leaves and some at random; none whose trial is still running. */
function selectLeaves({ partition, view, merit, random }: Scene): Cell[] {
  const leaves = partition.leaves().filter(({ oldest }) => view.samples[oldest].status !== 'pending');
  if (leaves.length <= 3 * LEAVES) return leaves;
  const bestAtDepth = new Map<number, Cell>();
  for (const leaf of leaves) {
    const rival = bestAtDepth.get(leaf.depth);
    if (!rival || merit[leaf.oldest] < merit[rival.oldest]) bestAtDepth.set(leaf.depth, leaf);
  }
  const shallowest = [...bestAtDepth.values()].sort((a, b) => a.depth - b.depth).slice(0, 2 * LEAVES);
  const limit = Float64Array.from(leaves, ({ size }) => size).sort()[leaves.length - LEAVES];
  const largest = leaves.filter(({ size }) => size >= limit).slice(0, LEAVES);
  const drawn = Array.from({ length: LEAVES }, () => leaves[random.below(leaves.length)]);
  return [...new Set([...shallowest, ...largest, ...drawn])];
}

/** A point of the leaf, on the way from its sample to a uniform draw. */
function probeLeaf({ view, random }: Scene, leaf: Cell): Probe {
  const held = view.samples[leaf.oldest].point;
  const share = Math.min(1, 1.5 * random.uniform());
  const point = pointIn(leaf, random).map((v, axis) =>
    view.domain.axes[axis].kind === 'real' ? held[axis] + share * (v - held[axis]) : v,
  );
  return { point, box: leaf };
}

export function sweep(scene: Scene, model: Model, margin: number): Scored | null {
  const { view, merit, logChance } = scene;
  const pending = pointsOf(scene, scene.pending.slice(-MOST_BELIEVED));
  const feasible = pointsOf(scene, [scene.best, ...scene.overview.filter((index) => merit[index] < Infinity)]);
  const incumbent = Math.min(...model.means([...feasible, ...(logChance ? [] : pending)])) - margin;
  model.believe([...pending, ...pointsOf(scene, scene.failed.slice(-MOST_BELIEVED))]);
  const leaves = selectLeaves(scene);
  const probes = Array.from({ length: PROBES }, (_, k) => probeLeaf(scene, leaves[k % leaves.length]));
  const acquisition = new Acquisition(model, { incumbent, curiosity: T('gcur', 1), radius: Infinity, logChance });
  return maximise(view, acquisition, probes, 3, scene.random);
}
