import type { CampaignView, CampaignStatus } from '../backends/reader.js';
import { searchFromTrials } from '../campaign/replay.js';
import type { TrialView } from '../campaign/trial-view.js';
import { bestTrial, paretoFront } from '../search/trials/ranking.js';
import { objectiveNames } from '../search/trials/results.js';
import type { Recommendation, ScoredTrial } from '../search/types.js';
import { boundAdvice } from './advice.js';
import { suggestionsFor } from './command-line.js';
import { brief, count, settingText, table } from './text.js';

const MOST_FRONT_ROWS = 20;

/** What `--json` prints. */
export interface Summary {
  name: string;
  state: CampaignStatus;
  /** Ended trials that were charged to the budget, failed ones included. */
  evaluations: number;
  failed: number;
  best: ScoredTrial | null;
  budget: number;
  running: number;
  imported: number;
  /** Why the campaign ended. */
  reason?: string;
  /** With noisy values only. */
  recommended?: Recommendation;
  /** With several objectives only. */
  front?: (ScoredTrial & Pick<TrialView, 'metrics'>)[];
}

/** Leaves out `recommended`, which needs a model. */
export function quickSummary({ state, trials, condition }: CampaignView): Summary {
  const having = (status: TrialView['status']) =>
    trials.filter((trial) => trial.origin === 'proposed' && trial.status === status).length;
  const best = bestTrial(state.search, trials);
  const front = objectiveNames(state.search).length > 1 ? paretoFront(state.search, trials) : undefined;
  return {
    name: state.name,
    state: condition,
    evaluations: having('completed') + having('failed'),
    failed: having('failed'),
    best: best && { id: best.id, params: best.params, value: best.value },
    budget: state.budget,
    running: having('running'),
    imported: trials.length - state.proposed,
    reason: state.ending?.reason,
    front: front?.map(({ id, params, value, metrics }) => ({ id, params, value, metrics })),
  };
}

export function summarise(view: CampaignView): Summary {
  const summary = quickSummary(view);
  if (view.state.search.noise === false || summary.front || !summary.best) return summary;
  const search = searchFromTrials(view.state);
  return { ...summary, recommended: (search.noisy && search.recommendation) || undefined };
}

export function describe(view: CampaignView, suggest = suggestionsFor({ store: view.state }, {})): string {
  const summary = summarise(view);
  const { name, state, reason, evaluations, budget, failed, imported, running } = summary;
  const others = Object.entries({ failed, running, imported }).flatMap(([word, n]) => (n > 0 ? [`${n} ${word}`] : []));
  const lines = [
    `${name}: ${state}${reason ? ` (${reason})` : ''}`,
    [`${evaluations} of ${budget} trials`, ...others].join(', '),
  ];
  const { coordinator, workers } = view.activity;
  if (state === 'running' || workers.length > 0) {
    const slots = workers.reduce((sum, worker) => sum + worker.slots, 0);
    lines.push(
      `Coordinator: ${coordinator?.owner ?? 'none'}; ${count(workers.length, 'worker')} with ${count(slots, 'slot')}`,
    );
  }
  if (state === 'interrupted' || state === 'stopped') lines.push(`Continue it with ${suggest.command('resume')}.`);
  if (summary.front) return [...lines, ...describeFront(view, summary.front)].join('\n');
  const chosen = summary.recommended ?? summary.best;
  return [...lines, ...describeBest(view, summary), ...(chosen ? boundAdvice(view, chosen.params, suggest) : [])].join(
    '\n',
  );
}

const valueTable = (values: object) =>
  table(
    Object.entries(values).map(([name, value]) => [name, String(value)]),
    '  ',
  );

function describeBest({ trials }: CampaignView, { best, recommended }: Summary): string[] {
  if (!best) return [];
  const title = recommended ? 'Best single draw' : 'Best';
  const lines = [`${title}: ${best.value} (trial ${best.id})`, valueTable(best.params)];
  const { metrics } = trials[best.id - 1];
  if (Object.keys(metrics).length > 0) lines.push('Its metrics:', valueTable(metrics));
  if (!recommended) return lines;
  const prediction = `${brief(recommended.mean)} ± ${recommended.deviation.toPrecision(2)}`;
  return [
    ...lines,
    `Recommended, as the values are noisy: ${prediction} (trial ${recommended.id})`,
    valueTable(recommended.params),
  ];
}

function describeFront({ state }: CampaignView, front: NonNullable<Summary['front']>): string[] {
  if (front.length === 0) return [];
  const names = objectiveNames(state.search);
  const shown = Math.min(front.length, MOST_FRONT_ROWS);
  const spread = Array.from(
    { length: shown },
    (_, row) => front[Math.round((row * (front.length - 1)) / Math.max(1, shown - 1))],
  );
  const rows = spread.map(({ id, params, value, metrics }) => [
    String(id),
    ...names.map((name, index) => brief(index === 0 ? value : metrics[name])),
    settingText(params, brief),
  ]);
  const rest = shown < front.length ? `; ${shown} are shown, and "gpso export" marks them all` : '';
  return [
    `Pareto front: ${count(front.length, 'trial')}${rest}`,
    table([['trial', ...names, 'parameters'], ...rows], '  '),
  ];
}
