// When a campaign proposes no more trials, and how it then ends.
import { failureLimit } from '../search/trials/failure-limit.js';
import { formatDuration } from '../system/duration.js';
import type { CampaignEnding } from './records.js';
import type { CampaignState } from './state.js';

/**
 * Why nothing more should be proposed, or null. The campaign ends only if this still holds with no trial pending,
 * so a slow success outweighs any number of quick failures.
 */
export function reasonToEnd(state: CampaignState, now: number, exhausted: boolean): CampaignEnding | null {
  const reason = reachedLimit(state, now, exhausted);
  const everyTrialFailed = state.failed > 0 && state.failed === state.evaluations;
  const tooManyFailures = state.failuresInARow >= failureLimit(state.search, everyTrialFailed);
  if (everyTrialFailed && (reason !== null || tooManyFailures)) {
    return { state: 'failed', reason: `all ${state.failed} trials failed` };
  }
  if (reason !== null && state.leaders.length === 0) {
    return { state: 'failed', reason: `${reason}, and no trial met the constraints` };
  }
  if (reason !== null) return { state: 'completed', reason };
  return tooManyFailures ? { state: 'failed', reason: `the last ${state.failuresInARow} trials failed` } : null;
}

function reachedLimit(state: CampaignState, now: number, exhausted: boolean): string | null {
  const { target, after, patience } = state.stop;
  if (target !== undefined && reachedTarget(state, target)) return `target ${target} reached`;
  if (state.proposed >= state.budget) return 'budget used';
  if (exhausted) return 'space exhausted';
  if (patience !== undefined && state.leaders.length > 0 && state.trialsSinceImprovement >= patience) {
    return `no improvement in ${patience} trials`;
  }
  if (after !== undefined && state.proposed > 0 && state.elapsed + now - state.updatedAt >= after) {
    return `time limit of ${formatDuration(after)} reached`;
  }
  return null;
}

function reachedTarget({ search: { goal }, leaders }: CampaignState, target: number): boolean {
  const direction = typeof goal === 'string' ? goal : Object.values(goal)[0];
  return leaders.some(({ value }) => value !== null && (direction === 'minimize' ? value <= target : value >= target));
}
