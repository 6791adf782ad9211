// A campaign as the page is told of it.
import type { CampaignView } from '../backends/reader.js';
import type { TrialView } from '../campaign/trial-view.js';
import type { SearchOptions } from '../search/options/fields.js';
import { Space } from '../search/space/space.js';
import { bestTrial, isFeasible, paretoFront } from '../search/trials/ranking.js';
import { objectiveNames, lossSigns } from '../search/trials/results.js';
import type { Overview, Progress, ShownTrial } from './protocol.js';

/** The journal's leaders, and the trials whose outcome may be stored but not yet in the journal. */
const contenders = ({ state, trials }: CampaignView) =>
  [...state.leaders.map(({ id }) => id), ...state.pending].sort((a, b) => a - b).map((id) => trials[id - 1]);

export function progressOf(view: CampaignView): Progress {
  const { state, trials, condition } = view;
  const uncollected = (status: TrialView['status']) =>
    [...state.pending].filter((id) => trials[id - 1].status === status).length;
  return {
    name: state.name,
    state: condition,
    evaluations: state.evaluations + uncollected('completed') + uncollected('failed'),
    failed: state.failed + uncollected('failed'),
    budget: state.budget,
    best: bestTrial(state.search, contenders(view))?.value ?? null,
    updatedAt: state.updatedAt,
  };
}

export function overviewOf(view: CampaignView): Overview {
  const { state, activity } = view;
  const { search } = state;
  const signs = lossSigns(search);
  const leaders = signs.length > 1 ? paretoFront(search, contenders(view)) : [bestTrial(search, contenders(view))];
  return {
    ...progressOf(view),
    reason: state.ending?.reason,
    createdAt: state.createdAt,
    strategy: search.strategy.name,
    objectives: objectiveNames(search).map((name, index) => ({ name, sign: signs[index] })),
    parameters: Object.entries(search.parameters),
    axes: [...new Space(search).names],
    constraints: search.constraints,
    leaders: leaders.flatMap((leader) => leader?.id ?? []),
    target: state.stop.target,
    elapsed: state.elapsed,
    workers: activity.workers,
    now: Date.now(),
  };
}

export function shownTrial(search: SearchOptions, trial: TrialView): ShownTrial {
  const infeasible: boolean = trial.status === 'completed' && !isFeasible(search, trial);
  return infeasible ? { ...trial, infeasible } : trial;
}
