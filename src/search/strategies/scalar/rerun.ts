// A wrong result that beats the true optimum would attract the whole search, so a suspiciously good best is run again.
import { type ProposalContext, samplesOf } from '../../samples/context.js';
import { gapBelowNeighbours } from '../../samples/outliers.js';
import { rerunIfUnchecked } from '../../samples/reruns.js';
import type { RerunProposal } from '../../strategy.js';

/** A best is suspect if it beats its neighbours by this gap and at this slope, both in units of the loss scale. */
const SUSPECT_BEST_THRESHOLDS = { gap: 1e-3, slope: 10 };

/** Asks to rerun the best sample, if its loss is far below its neighbours' and no rerun has checked it yet. */
export function rerunOfSuspectBest(context: ProposalContext): RerunProposal | null {
  const { view, lossScale, merit } = context;
  const best = view.samples[context.best];
  const feasible = context.completed.filter((index) => merit[index] < Infinity);
  const found = gapBelowNeighbours(best, samplesOf(context, feasible));
  if (
    !found ||
    found.gap < lossScale * Math.max(SUSPECT_BEST_THRESHOLDS.gap, SUSPECT_BEST_THRESHOLDS.slope * found.distance)
  )
    return null;
  const check = rerunIfUnchecked(view, best);
  return check === 'wait' ? null : check;
}
