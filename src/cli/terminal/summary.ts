import type { CampaignView, CampaignStatus } from '../../backends/reader.js';
import type { SetAsideRecord } from '../../campaign/hosts/report.js';
import { rebuildSearchIfNoisy } from '../../campaign/replay.js';
import type { TrialView } from '../../campaign/trial-view.js';
import { progressOf } from '../../dashboard/overview.js';
import { reachedBounds, type ReachedBound } from '../../dashboard/settings.js';
import {
  campaignWarnings,
  outdatedWorkers,
  unrepeatableTrials,
  type CommandFormatter,
} from '../../dashboard/warnings.js';
import type { FitReport } from '../../search/inference/types.js';
import { bestTrial, paretoFront } from '../../search/trials/ranking.js';
import { objectiveNames } from '../../search/trials/results.js';
import type { Recommendation, ScoredTrial } from '../../search/types.js';
import { adviceOnBounds, endingIsOutdated, nextStepAdvice, whyNoEstimates } from './advice.js';
import { describeFit } from './fit-summary.js';
import { shortNumber, countWithNoun, formatParams, formatTable } from './text.js';

const MAX_FRONT_ROWS_SHOWN = 20;

/** The campaign's state and result, as `--json` prints them. */
export interface Summary {
  name: string;
  state: CampaignStatus;
  /** The number of ended trials that were charged to the budget, failed ones included. */
  evaluations: number;
  failed: number;
  best: ScoredTrial | null;
  budget: number;
  running: number;
  imported: number;
  /** Why the campaign ended. */
  reason?: string;
  /** The trial that the surrogate rates best. It is present only if the values are noisy. */
  recommended?: Recommendation;
  /** The Pareto front. It is present only if there are several objectives. */
  front?: (ScoredTrial & Pick<TrialView, 'metrics'>)[];
  /** A fit's estimates and predictions, or null until there are enough trials. `fit` has the rest of its report. */
  estimates?: FitReport['estimates'] | null;
  predictions?: FitReport['predictions'] | null;
  fit?: Omit<FitReport, 'estimates' | 'predictions'> | null;

  // The fields below are left out when they are zero or empty.
  discarded?: number;
  /** The number of trials whose settings lie outside the parameter space since `gpso update` changed it. */
  outside?: number;
  /** The number of settings from `gpso add` that have not started yet. */
  queued?: number;
  /** The ids of trials that wait for `tell`. */
  open?: number[];
  /** The bounds on which the best or recommended trial lies. */
  bounds?: ReachedBound[];
  unrepeatable?: number[];
  outdatedWorkers?: string[];
  /** The hosts, workers and slots that get no more trials, because trials keep failing on them. */
  setAside?: SetAsideRecord[];
  /** If the results come from several versions of the objective, this counts them by each version's fingerprint. */
  objectives?: Record<string, number>;
}

const undefinedIfEmpty = <T>(list: T[]) => (list.length > 0 ? list : undefined);

/** A summary that is cheap to make, as it fits no model. It lacks `recommended`, `bounds` and a fit's report. */
export function summaryWithoutModel(view: CampaignView): Summary {
  const { state, trials } = view;
  const { evaluations, failed } = progressOf(view);
  const best = bestTrial(state.search, trials);
  const front = objectiveNames(state.search).length > 1 ? paretoFront(state.search, trials) : undefined;
  const objectives = [...state.trialsByObjective()].map(([fingerprint, ids]) => [fingerprint, ids.length] as const);
  return {
    name: state.name,
    state: view.condition,
    evaluations,
    failed,
    best: best && { id: best.id, params: best.params, value: best.value },
    budget: state.budget,
    running: trials.filter(({ status }) => status === 'running').length,
    imported: state.imported,
    reason: endingIsOutdated(view) ? 'changed after it completed' : state.ending?.reason,
    front: front?.map(({ id, params, value, metrics }) => ({ id, params, value, metrics })),
    discarded: trials.filter(({ discarded }) => discarded).length || undefined,
    outside: trials.filter(({ outside }) => outside).length || undefined,
    queued: state.queue.length || undefined,
    open: undefinedIfEmpty([...state.manual]),
    unrepeatable: undefinedIfEmpty(unrepeatableTrials(view)),
    outdatedWorkers: undefinedIfEmpty(outdatedWorkers(view)),
    setAside: undefinedIfEmpty(view.hosts.setAside),
    objectives: objectives.length > 1 ? Object.fromEntries(objectives) : undefined,
  };
}

export function summarise(view: CampaignView): Summary {
  const { state, trials } = view;
  const summary = summaryWithoutModel(view);
  if (state.search.goal === 'fit') {
    const { estimates, predictions, ...fit } = view.fit ?? { estimates: null, predictions: null };
    Object.assign(summary, { estimates, predictions, fit: estimates && fit });
  } else if (summary.best) {
    summary.recommended = rebuildSearchIfNoisy(state)?.recommendation ?? undefined;
  }
  const chosen = view.fit?.trial ?? (summary.recommended ?? summary.best)?.id;
  if (chosen === undefined || summary.front) return summary;
  const bounds = reachedBounds(Object.entries(state.search.parameters), trials[chosen - 1].params);
  return { ...summary, bounds: undefinedIfEmpty(bounds) };
}

export function describeCampaign(view: CampaignView, suggest: CommandFormatter): string {
  const summary = summarise(view);
  return [
    ...describeProgress(view, summary),
    ...describeResult(view, summary),
    ...campaignWarnings(view, suggest).map((warning) => `Warning: ${warning}`),
    ...adviceOnBounds(view, summary.bounds ?? [], suggest),
    ...nextStepAdvice(view, suggest),
  ].join('\n');
}

function describeProgress({ activity: { coordinator, workers } }: CampaignView, summary: Summary): string[] {
  const { name, state, reason, evaluations, budget, failed, imported, running, discarded, queued, outside } = summary;
  const counts = { failed, running, queued, imported, discarded, 'outside the space': outside };
  const others = Object.entries(counts).flatMap(([word, n]) => (n ? [`${n} ${word}`] : []));
  const slots = workers.reduce((sum, worker) => sum + worker.slots, 0);
  const fleet = `Coordinator: ${coordinator?.owner ?? 'none'}; ${countWithNoun(workers.length, 'worker')} with ${countWithNoun(slots, 'slot')}`;
  return [
    `${name}: ${state}${reason ? ` (${reason})` : ''}`,
    [`${evaluations} of ${budget} trials`, ...others].join(', '),
    ...(state === 'running' || workers.length > 0 ? [fleet] : []),
  ];
}

function describeResult(view: CampaignView, summary: Summary): string[] {
  const { fit, trials } = view;
  const { best, recommended, front, estimates } = summary;
  if (front) return describeFront(view, front);
  if (!best) return [];
  if (fit) return [`Best: ${best.value} (trial ${best.id})`, ...describeFit(fit, trials[fit.trial - 1].params)];
  return [...describeBest(view, best, recommended), ...(estimates === null ? [whyNoEstimates(view)] : [])];
}

const valueTable = (values: object) =>
  formatTable(
    Object.entries(values).map(([name, value]) => [name, String(value)]),
    '  ',
  );

function describeBest({ trials }: CampaignView, best: ScoredTrial, recommended?: Recommendation): string[] {
  const title = recommended ? 'Best single draw' : 'Best';
  const lines = [`${title}: ${best.value} (trial ${best.id})`, valueTable(best.params)];
  const { metrics } = trials[best.id - 1];
  if (Object.keys(metrics).length > 0) lines.push('Its metrics:', valueTable(metrics));
  if (!recommended) return lines;
  const prediction = `${shortNumber(recommended.mean)} ± ${recommended.deviation.toPrecision(2)}`;
  return [
    ...lines,
    `Recommended, as the values are noisy: ${prediction} (trial ${recommended.id})`,
    valueTable(recommended.params),
  ];
}

function describeFront({ state }: CampaignView, front: NonNullable<Summary['front']>): string[] {
  if (front.length === 0) return [];
  const names = objectiveNames(state.search);
  const shown = Math.min(front.length, MAX_FRONT_ROWS_SHOWN);
  const evenlySpaced = Array.from(
    { length: shown },
    (_, row) => front[Math.round((row * (front.length - 1)) / Math.max(1, shown - 1))],
  );
  const rows = evenlySpaced.map(({ id, params, value, metrics }) => [
    String(id),
    ...names.map((name, index) => shortNumber(index === 0 ? value : metrics[name])),
    formatParams(params, shortNumber),
  ]);
  const rest = shown < front.length ? `; ${shown} are shown, and "gpso export" marks them all` : '';
  return [
    `Pareto front: ${countWithNoun(front.length, 'trial')}${rest}`,
    formatTable([['trial', ...names, 'parameters'], ...rows], '  '),
  ];
}
