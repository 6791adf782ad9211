// With many trials pending, one result changes little, so one fit serves many proposals. A step offers alternatives to
// its own point, and those that are chosen wait in the memory for the next calls.
import type { Alternatives, Point, SearchView, Step } from '../../strategy.js';
import type { Memory } from './memory.js';

export interface ScheduledStep extends Step {
  /** The centre of the basin that made it, if one did. */
  basin?: number;
}

/** A batch has one point for this many pending trials; more in a `burst`, when no result has come since the last. */
const PENDING_PER_POINT = { steady: 8, burst: 3 };
const MIN_BURST = 32;
/** Each point is the best of this many draws, which favours promising places but keeps the batch spread out. */
const TOURNAMENT = 4;

function winners(view: SearchView, alternatives: Alternatives, count: number): Point[] {
  const size = alternatives.scores ? TOURNAMENT : 1;
  const drawn = Array.from({ length: count * size }, () => view.domain.repair(alternatives.draw()) ?? []).flat();
  const scores = (drawn.length > 0 && alternatives.scores?.(drawn)) || [];
  const chosen: Point[] = [];
  for (let first = 0; first < drawn.length; first += size) {
    let best = first;
    for (let k = first + 1; k < Math.min(first + size, drawn.length); k++) if (scores[k] > scores[best]) best = k;
    chosen.push(drawn[best]);
  }
  return chosen;
}

/** The rest of the batch that begins with a step. */
export function planBatch(
  view: SearchView,
  { batch }: Memory,
  pending: number,
  { alternatives, basin }: ScheduledStep,
): Memory['batch'] {
  const ended = view.samples.length - pending;
  const isBurst = pending >= MIN_BURST && batch?.ended === ended;
  const size = Math.floor(pending / PENDING_PER_POINT[isBurst ? 'burst' : 'steady']);
  if (size < 2) return undefined;
  const points = alternatives ? winners(view, alternatives, Math.min(size, view.remaining) - 1) : [];
  return { points: points.map((point) => [...point]), basin, ended, expiry: ended + size };
}

/** Takes the next point off the batch, unless so many results have come that a new fit would know better. */
export function nextInBatch(view: SearchView, memory: Memory, ended: number): Point | null {
  const { batch } = memory;
  if (!batch || ended >= batch.expiry) return null;
  const at = batch.points.findLastIndex((point) => !view.sampleAt(Float64Array.from(point)));
  if (at < 0) return null;
  const [point] = batch.points.splice(at);
  memory.batched++;
  memory.basins.find(({ centre }) => centre === batch.basin)?.alternatives.push(view.samples.length);
  return Float64Array.from(point);
}
