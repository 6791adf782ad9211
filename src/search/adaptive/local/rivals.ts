// Which sample opens the next basin, and how far a rival basin may go.
import { nearest, type ProposalContext } from '../samples/context.js';
import { distance } from '../samples/partition.js';
import type { LossModel } from './local-model.js';

/** Where the way to a better sample is inspected, as shares of it. */
const STATIONS = [0.15, 0.3, 0.5, 0.7];
/** A way whose ridge is below these is plainly downhill: too much so to start from, or to go on with. */
const DOWNHILL = { seed: -1, rival: -2 };
/** A step counts if it closes this share of the gap to the lead. */
const PROGRESS = 0.06;
/** A seed lies at least this far from any better sample, both in the cube and in lengths. */
const APART = 0.06;
const LEAST_DEPTH = 0.05;

/** The nearest better sample, and by how many deviations the model expects the way there to rise above its start. */
function wayDown(context: ProposalContext, model: LossModel, among: readonly number[], from: number) {
  const { view, merit } = context;
  const start = view.samples[from].point;
  const better = among.filter((other) => merit[other] < merit[from] || (merit[other] === merit[from] && other < from));
  const next = nearest(context, better, start, model.metric, 1).at(0);
  if (!next) return undefined;
  const end = view.samples[next.index].point;
  const way = STATIONS.map((share) => start.map((unit, axis) => unit + share * (end[axis] - unit)));
  const { mean, variance } = model.predict([start, ...way]);
  const ridge = Math.max(...way.map((_, k) => (mean[k + 1] - mean[0]) / Math.sqrt(variance[k + 1] + 1e-12)));
  return { distance: next.distance, ridge, apart: distance(start, end) > APART && next.distance > APART };
}

/** A good sample that is far from any better one, preferably with a ridge between them. */
export function nextSeed(context: ProposalContext, model: LossModel, taken: readonly number[]): number | undefined {
  const { merit, overview } = context;
  const ranked = overview.filter((index) => merit[index] < Infinity).sort((a, b) => merit[a] - merit[b]);
  const seeds = ranked.flatMap((index) => {
    const way = taken.includes(index) ? undefined : wayDown(context, model, ranked, index);
    return way?.apart && way.ridge >= DOWNHILL.seed ? [{ index, ...way }] : [];
  });
  const scores = seeds.map(
    (seed, rank) => Math.log(seed.distance) + (Math.min(seed.ridge, 1) - Math.log(rank + 1)) / 2,
  );
  return seeds.at(scores.indexOf(Math.max(...scores)))?.index;
}

/** How many lengths a rival may step, and the least gain that counts. Null if it is on a better basin's slope. */
export function rivalLimits(
  context: ProposalContext,
  model: LossModel,
  centre: number,
): { limit: number; tolerance: number } | null {
  const { merit, best, scale } = context;
  const way = wayDown(context, model, context.completed, centre);
  if (way && way.ridge < DOWNHILL.rival) return null;
  const behind = Math.min(merit[centre] - merit[best], scale);
  // On a plateau any fall is worth following, however far behind it leaves the rival.
  const depth = Math.max(scale - behind, LEAST_DEPTH * scale);
  return { limit: (way?.distance ?? Infinity) / 2, tolerance: PROGRESS * Math.min(behind, depth) };
}
