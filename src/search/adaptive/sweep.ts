// The global step: GPSO's sweep through the depths of the tree picks leaves, and the global model a point in one.
import type { Point } from '../strategy.js';
import { Acquisition, incumbentOf } from './acquisition.js';
import { pointIn } from './design.js';
import { firstWeights } from './fit.js';
import type { Weights } from './likelihood.js';
import { clampInto, maximise, type Probe } from './maximise.js';
import { type Model, type ModelPlan, warmEffort } from './model.js';
import type { Cell } from './partition.js';
import { OVERVIEW_SIZE, pointsOf, samplesOf, type Scene } from './scene.js';
import { T } from './tuning.js';

const MOST_BELIEVED = 64;
const LEAVES = 16;
const PROBES = 320;

/** A model of the whole cube on these samples, warm-started if there are weights. */
export function globalPlan(
  scene: Omit<Scene, 'random'>,
  indices: readonly number[],
  weights: Weights | null,
): ModelPlan {
  const { features, assumptions } = scene;
  const d = features.axes.length;
  return {
    features,
    samples: samplesOf(scene, indices),
    origin: new Float64Array(d).fill(0.5),
    assumptions: { ...assumptions, alignment: T('galign', 1) + T('galignD', 0.2) * d },
    start: weights ?? firstWeights(features),
    effort: weights ? warmEffort(indices.length) : 60,
  };
}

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
  const m = T('inset', 0.15);
  const box = { low: leaf.low.map((v, i) => (v === 0 ? m * leaf.high[i] : v)), high: leaf.high.map((v, i) => (v === 1 ? 1 - m * (1 - leaf.low[i]) : v)) };
  return { point: clampInto(box, point), box };
}

/** The point most likely to beat the best of `known` by `margin` targets, in the selected leaves or near `more`. */
export function sweep(
  scene: Scene,
  model: Model,
  known: readonly number[],
  margin: number,
  more: Probe[] = [],
): Point | null {
  const { view, logChance } = scene;
  const leaves = selectLeaves(scene);
  const pending = scene.pending.slice(-MOST_BELIEVED);
  const incumbent = incumbentOf(scene, model, known, pending) - margin;
  // A model that has seen only some samples would go back to the others again and again.
  const unseen =
    known.length < OVERVIEW_SIZE ? [] : leaves.map(({ oldest }) => oldest).filter((index) => !known.includes(index));
  model.believe(pointsOf(scene, [...new Set([...pending, ...scene.failed.slice(-MOST_BELIEVED), ...unseen])]));
  const probes = Array.from({ length: PROBES }, (_, k) => probeLeaf(scene, leaves[k % leaves.length]));
  const acquisition = new Acquisition(model, {
    incumbent,
    curiosity: T('gcur', 1),
    radius: Infinity,
    edge: T('edge', 0),
    logChance,
  });
  return maximise(view, acquisition, [...probes, ...more], 3, scene.random)?.point ?? null;
}
