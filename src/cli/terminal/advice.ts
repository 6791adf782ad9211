// Writes the lines under a campaign's summary that say what the user can do next.
import type { CampaignView } from '../../backends/reader.js';
import type { CampaignState } from '../../campaign/state.js';
import { listTrials } from '../../campaign/trial-list.js';
import { boundText, type ReachedBound } from '../../dashboard/settings.js';
import type { CommandFormatter } from '../../dashboard/warnings.js';
import { MAX_BUDGET } from '../../search/limits.js';

/** The smallest budget that lets every setting queued by `gpso add` run. */
export const budgetForQueue = ({ proposed, queue, search }: CampaignState): number =>
  proposed + queue.length * search.repeats;

/** Returns a `--budget` flag that doubles a used-up budget, or nothing if some budget is left. */
const largerBudgetFlag = ({ state }: CampaignView) =>
  state.proposed >= state.budget ? ['--budget', String(Math.min(MAX_BUDGET, 2 * state.budget))] : [];

/** Whether a fit has no more residuals than parameters to estimate, which no number of trials can make up for. */
function hasTooFewData({ state: { search, residualCount }, fit }: CampaignView): boolean {
  if (fit) return fit.warnings.some(({ kind }) => kind === 'too-few-data');
  const unknowns = Object.values(search.parameters).filter((parameter) => 'min' in parameter && !parameter.prior);
  return residualCount !== undefined && residualCount <= unknowns.length;
}

export const whyNoEstimates = (view: CampaignView): string =>
  hasTooFewData(view)
    ? 'The data are too few: a fit needs more observations than parameters.'
    : 'There are no estimates yet: they need more completed trials.';

/** Says how to go on with a fit that has not converged and has no budget left. It is empty for any other campaign. */
export function adviceOnSpentBudget(view: CampaignView, suggest: CommandFormatter): string[] {
  const { state, fit } = view;
  const budget = largerBudgetFlag(view);
  const isSpent = budget.length > 0 && state.pending.size === 0;
  if (!isSpent || state.search.goal !== 'fit' || fit?.converged || hasTooFewData(view)) return [];
  const when = state.search.posterior ? ' before the posterior was known' : '';
  return [
    `It ran out of budget${when}. Continue it with ${suggest(state.launch?.manual ? 'update' : 'resume', ...budget)}.`,
  ];
}

/** Whether a fit ended as converged, and a later change, such as a discard, has undone that. */
export const endingIsOutdated = ({
  state: { ending, search, lastRewritePosition, closedAt },
  fit,
}: CampaignView): boolean =>
  search.goal === 'fit' && ending?.reason === 'converged' && lastRewritePosition > closedAt && !fit?.converged;

/** `bounds` lists the parameter bounds on which the best trial lies. */
export function adviceOnBounds(view: CampaignView, bounds: ReachedBound[], suggest: CommandFormatter): string[] {
  if (bounds.length === 0) return [];
  const needsNoResume = view.condition === 'running' || view.state.launch?.manual;
  const resume = needsNoResume ? '' : `, then ${suggest('resume', ...largerBudgetFlag(view))}`;
  return [
    `The best lies on a bound: ${bounds.map(boundText).join(', ')}.`,
    `If values beyond it make sense, widen the range in the file and run ${suggest('update')}${resume}.`,
  ];
}

export function nextStepAdvice(view: CampaignView, suggest: CommandFormatter): string[] {
  const { state, condition } = view;
  const [firstOpen] = state.manual;
  if (state.manual.size > 0) {
    const waiting = `Waiting for ${listTrials([...state.manual])}.`;
    return [`${waiting} Give a result with ${suggest('tell', String(firstOpen), 'RESULT')}.`];
  }
  if (state.launch?.manual)
    return state.proposed < state.budget
      ? [`Get the next trial with ${suggest('ask')}.`]
      : adviceOnSpentBudget(view, suggest);
  const needed = budgetForQueue(state);
  if (state.queue.length > 0 && needed > state.budget) {
    const raise =
      condition === 'running'
        ? `Raise it in the file and run ${suggest('update')}`
        : `Run ${suggest('resume', '--budget', String(needed))}`;
    return [`The added settings need a budget of ${needed}. ${raise}.`];
  }
  const spent = condition === 'running' || condition === 'failed' ? [] : adviceOnSpentBudget(view, suggest);
  if (spent.length > 0) return spent;
  if (condition === 'interrupted' || endingIsOutdated(view) || condition === 'stopped')
    return [`Continue it with ${suggest('resume')}.`];
  if (condition === 'failed' && state.pending.size > 0)
    return [`Mend the workers or start others, then continue it with ${suggest('resume')}.`];
  return [];
}

export function failureAdvice(suggest: CommandFormatter): string {
  return [
    `Find the cause with ${suggest('check')}.`,
    `Once it is mended, ${suggest('retry', '--failed')} and ${suggest('resume')} run the failed trials again.`,
  ].join('\n');
}
