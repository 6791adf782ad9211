import { stringify } from 'csv-stringify/sync';
import { constraintsOn } from '../../search/constraints/parse.js';
import type { SearchOptions } from '../../search/options/fields.js';
import { isFeasible, paretoFront } from '../../search/trials/ranking.js';
import { objectiveNames, requiredNumbers } from '../../search/trials/results.js';
import type { TrialView } from '../trial-view.js';
import { DETAILS, numberColumns, parameterColumn } from './columns.js';
import { parameterText } from './parameter-cells.js';
import { guard } from './spreadsheet-text.js';

export type ExportFormat = 'csv' | 'json';

/** Each gives null for a trial that has no numbers to judge. */
type Verdicts = [name: string, judge: (trial: TrialView) => boolean | null][];

/** The whole export, ending in a line end. */
export function formatTrials(options: SearchOptions, trials: readonly TrialView[], format: ExportFormat): string {
  const verdicts = verdictsFor(options, trials);
  return format === 'json' ? toJson(trials, verdicts) : toCsv(options, trials, verdicts);
}

function verdictsFor(options: SearchOptions, trials: readonly TrialView[]): Verdicts {
  const verdicts: Verdicts = [];
  if (constraintsOn('outcome', options).length > 0) {
    verdicts.push(['feasible', (trial) => (trial.status === 'completed' ? isFeasible(options, trial) : null)]);
  }
  if (objectiveNames(options).length > 1) {
    const front = new Set(paretoFront(options, trials).map(({ id }) => id));
    verdicts.push(['pareto', ({ id, status }) => (status === 'completed' ? front.has(id) : null)]);
  }
  return verdicts;
}

function toJson(trials: readonly TrialView[], verdicts: Verdicts): string {
  const lines = trials.map((trial) => {
    const { id, status, params, value, metrics } = trial;
    const judged = Object.fromEntries(verdicts.map(([name, judge]) => [name, judge(trial)]));
    const details = Object.fromEntries(DETAILS.map((name) => [name, trial[name]]));
    return `\n  ${JSON.stringify({ id, status, params, value, metrics, ...judged, ...details })}`;
  });
  return `[${lines.join(',')}${lines.length > 0 ? '\n' : ''}]\n`;
}

function toCsv(options: SearchOptions, trials: readonly TrialView[], verdicts: Verdicts): string {
  const parameters = Object.entries(options.parameters);
  const reported = new Set(['value', ...requiredNumbers(options)]);
  for (const { metrics } of trials) for (const name of Object.keys(metrics)) reported.add(name);
  const numbers = [...reported];
  const header = [
    'id',
    'status',
    ...parameters.map(([name]) => parameterColumn(name)),
    ...numberColumns(options, numbers),
    ...verdicts.map(([name]) => name),
    ...DETAILS,
  ];
  const rows = trials.map((trial) => {
    const values = new Map([...Object.entries(trial.metrics), ['value', trial.value]]);
    return [
      cell(trial.id),
      trial.status,
      ...parameters.map(([name, parameter]) => parameterText(parameter, trial.params[name])),
      ...numbers.map((name) => cell(values.get(name))),
      ...verdicts.map(([, judge]) => cell(judge(trial))),
      ...DETAILS.map((name) => cell(trial[name])),
    ];
  });
  // Spreadsheets may also split at semicolons and tabs, which would start a new, unguarded cell.
  return stringify([header.map(guard), ...rows], { quoted_match: /[;\t\r|]|^\s|\s$/ });
}

function cell(value: string | number | boolean | null | undefined): string {
  return typeof value === 'string' ? guard(value) : String(value ?? '');
}
