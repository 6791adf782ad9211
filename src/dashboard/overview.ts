// Converts a stored campaign to what the page is sent.
import type { CampaignView } from '../backends/reader.js';
import type { TrialView } from '../campaign/trial-view.js';
import { constraintsOn } from '../search/space/constraints.js';
import type { SearchOptions } from '../search/options/fields.js';
import { Space } from '../search/space/space.js';
import { bestTrial, isFeasible, paretoFront } from '../search/trials/ranking.js';
import { objectiveNames, lossSigns } from '../search/trials/results.js';
import { isUsable } from './analysis/input.js';
import type { CampaignOverview, CampaignProgress, ShownTrial } from './protocol.js';
import { campaignWarnings } from './warnings.js';

/** The trials that can be the best: the journal's best, and those whose outcome may not have reached it yet. */
const candidatesForBestTrial = ({ state, trials }: CampaignView) =>
  [...state.leaders.map(({ id }) => id), ...state.pending].map((id) => trials[id - 1]);

export function progressOf(view: CampaignView): CampaignProgress {
  const { state, trials, condition } = view;
  const uncollected = (status: TrialView['status']) =>
    [...state.pending].filter((id) => trials[id - 1].status === status).length;
  return {
    name: state.name,
    state: condition,
    evaluations: state.evaluations + uncollected('completed') + uncollected('failed'),
    failed: state.failed + uncollected('failed'),
    budget: state.budget,
    best: bestTrial(state.search, candidatesForBestTrial(view))?.value ?? null,
    updatedAt: state.updatedAt,
  };
}

export function overviewOf(view: CampaignView): CampaignOverview {
  const { state, activity } = view;
  const { search } = state;
  const signs = lossSigns(search);
  return {
    ...progressOf(view),
    reason: state.ending?.reason,
    createdAt: state.createdAt,
    strategy: search.strategy.name,
    fitting: search.goal !== 'fit' ? undefined : search.residuals?.checksum ? 'observations' : 'residuals',
    seeksPosterior: search.posterior === true,
    objectives: objectiveNames(search).map((name, index) => ({ name, sign: signs[index] })),
    parameters: Object.entries(search.parameters),
    axes: [...new Space(search).names],
    constraints: search.constraints,
    hasEquality: constraintsOn('parameters', search).some(({ equality }) => equality),
    bestIds: paretoFront(search, candidatesForBestTrial(view)).map(({ id }) => id),
    target: state.stop.target,
    elapsed: state.elapsed,
    revision: state.revision,
    updates: state.updates,
    queued: state.queue.length,
    warnings: campaignWarnings(view, (name, ...args) => `"gpso ${[name, ...args].join(' ')}"`),
    workers: activity.workers,
    setAside: view.hosts.setAside,
    now: Date.now(),
  };
}

export function toShownTrial(search: SearchOptions, trial: TrialView): ShownTrial {
  const infeasible: boolean = isUsable(trial) && !isFeasible(search, trial);
  return infeasible ? { ...trial, infeasible } : trial;
}
