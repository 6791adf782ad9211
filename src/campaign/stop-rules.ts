// When a campaign proposes no more trials, and how it then ends. Every ending is decided here.
import type { Search } from '../search/search.js';
import { failuresUntilGivingUp, reasonToGiveUp } from '../search/trials/failure-limit.js';
import { lossSigns } from '../search/trials/results.js';
import { formatDuration } from '../system/duration.js';
import type { CampaignEnding, StopRules } from './records.js';
import type { CampaignState } from './state.js';

/** A reason to end that only the search can tell. */
export type SearchStopReason = 'target' | 'converged' | 'exhausted' | 'patience';

/** The stop rule that the search has met, if any. It is called in the search's thread, as some rules need the model. */
export function searchStopReason(
  search: Search,
  stop: StopRules,
  trialsSinceImprovement: number,
): SearchStopReason | null {
  const { target, converged, patience = Infinity } = stop;
  // The trials that map a posterior are not meant to improve on the best, so the rules that watch the best wait for it.
  if (search.options.posterior && !search.converged) return search.exhausted ? 'exhausted' : null;
  if (target !== undefined && reachedTarget(search, target)) return 'target';
  if (converged && search.converged) return 'converged';
  if (search.exhausted) return 'exhausted';
  return trialsSinceImprovement >= patience && search.best && search.trialsAfterDesign >= patience ? 'patience' : null;
}

/** Warns of stop rules that can never end a fit, since it stops once its posterior is known and they wait for that. */
export function idleStopRuleWarnings({ search, stop }: Pick<CampaignState, 'search' | 'stop'>): string[] {
  if (!search.posterior || !stop.converged) return [];
  return (['target', 'patience'] as const)
    .filter((rule) => stop[rule] !== undefined)
    .map(
      (rule) => `"stop.${rule}" has no effect with "posterior: true": the fit goes on until its posterior is known.`,
    );
}

/** Under noise one lucky draw proves nothing, so the recommendation must reach the target too. */
function reachedTarget(search: Search, target: number): boolean {
  const [sign] = lossSigns(search.options);
  const reaches = (value: number | undefined) => value !== undefined && sign * value <= sign * target;
  if (!reaches(search.best?.value)) return false;
  return search.options.strategy.name === 'random' || !search.noisy || reaches(search.recommendation?.mean);
}

/** What the journal does not tell of the trials that are under way. */
export interface UnrecordedResults {
  /** Failures since the last success that are not in the journal yet, as the fault may be their slots'. */
  heldFailures: number;
  /** Running attempts that have lasted well past the time that failures take. */
  likelySuccesses: number;
}

export interface FleetState {
  /** No pending trial is running, or has a slot that could run it. */
  isIdle: boolean;
  /** For how many lease periods every live slot has been set aside. */
  leasePeriodsAllSetAside: number;
}

export const STOPPED_ENDING: CampaignEnding = { state: 'stopped', reason: 'stopped on request' };
/** A campaign fails once every live slot has been set aside for this many lease periods. */
export const MAX_LEASES_ALL_SET_ASIDE = 30;
/** Each likely success raises the failure limit by this much, so that a fleet fills even if most trials fail at once. */
const FAILURES_PER_LIKELY_SUCCESS = 8;

export function failsTooOften(state: CampaignState, prospects?: UnrecordedResults): boolean {
  const { heldFailures = 0, likelySuccesses = 0 } = prospects ?? {};
  return heldFailures >= failuresUntilGivingUp(state.search, state) + FAILURES_PER_LIKELY_SUCCESS * likelySuccesses;
}

/** How many more trials may be proposed. Those from `gpso add` are held back by nothing but the budget. */
export function trialsAllowed(state: CampaignState, now: number, prospects?: UnrecordedResults): number {
  const left = state.budget - state.proposed;
  return isOverTime(state, now) || failsTooOften(state, prospects) ? Math.min(left, state.queue.length) : left;
}

/**
 * How a running campaign ends now, or null if it goes on. Pending trials are waited for, so a slow success outweighs any
 * number of quick failures. `limit` is undefined while the search has yet to be asked about the latest results.
 */
export function endingIfDue(
  state: CampaignState,
  now: number,
  limit: SearchStopReason | null | undefined,
  stopRequest: 'now' | 'drain' | null,
  fleet: FleetState,
): CampaignEnding | null {
  if (state.pending.size === 0) {
    if (limit === undefined && !stopRequest) return null;
    return reasonToEnd(state, now, limit ?? null) ?? (stopRequest && STOPPED_ENDING);
  }
  if (stopRequest === 'now' || (stopRequest && fleet.isIdle)) return STOPPED_ENDING;
  return fleet.leasePeriodsAllSetAside > MAX_LEASES_ALL_SET_ASIDE ? failedEnding('every worker is set aside') : null;
}

/** How the campaign would end if no trial were pending, or null if more should be proposed. */
export function reasonToEnd(state: CampaignState, now: number, limit: SearchStopReason | null): CampaignEnding | null {
  if (state.queue.length > 0 && state.proposed < state.budget) return null;
  const reason = describeReachedLimit(state, now, limit);
  const failure = reasonToGiveUp(state.search, state, reason !== null);
  if (failure !== null) return failedEnding(failure);
  if (reason === null) return null;
  if (state.leaders.length > 0) return { state: 'completed', reason };
  const constrained = state.search.constraints.length > 0;
  const lack = constrained ? 'no trial met the constraints' : 'every result is discarded or outside the space';
  return failedEnding(`${reason}, and ${lack}`);
}

const failedEnding = (reason: string): CampaignEnding => ({ state: 'failed', reason });

const isOverTime = (state: CampaignState, now: number) =>
  state.proposed > 0 && state.elapsedAt(now) >= (state.stop.after ?? Infinity);

function describeReachedLimit(state: CampaignState, now: number, limit: SearchStopReason | null): string | null {
  const { target, after = 0, patience } = state.stop;
  if (limit === 'target') return `target ${String(target)} reached`;
  if (limit === 'converged') return 'converged';
  if (state.proposed >= state.budget) return 'budget used';
  if (limit === 'exhausted') return 'space exhausted';
  if (limit === 'patience') return `no improvement in ${String(patience)} trials`;
  return isOverTime(state, now) ? `time limit of ${formatDuration(after)} reached` : null;
}
