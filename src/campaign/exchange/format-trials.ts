import { stringify } from 'csv-stringify/sync';
import { constraintsOn } from '../../search/constraints/parse.js';
import type { SearchOptions } from '../../search/options/fields.js';
import { isFeasible, paretoFront } from '../../search/trials/ranking.js';
import { objectiveNames, requiredNumbers } from '../../search/trials/results.js';
import type { TrialView } from '../trial-view.js';
import { DETAILS, numberColumns, parameterColumn } from './columns.js';
import { parameterText } from './parameter-cells.js';
import { escapeFormula } from './spreadsheet-text.js';

export type ExportFormat = 'csv' | 'json';

/** The true-or-false columns `feasible` and `pareto`. Each is null for a trial that did not complete. */
type FlagColumns = [name: string, flagOf: (trial: TrialView) => boolean | null][];

/** The whole export, ending in a line end. */
export function formatTrials(options: SearchOptions, trials: readonly TrialView[], format: ExportFormat): string {
  const flags = flagColumns(options, trials);
  return format === 'json' ? toJson(trials, flags) : toCsv(options, trials, flags);
}

function flagColumns(options: SearchOptions, trials: readonly TrialView[]): FlagColumns {
  const flags: FlagColumns = [];
  if (constraintsOn('outcome', options).length > 0) {
    flags.push(['feasible', (trial) => (trial.status === 'completed' ? isFeasible(options, trial) : null)]);
  }
  if (objectiveNames(options).length > 1) {
    const front = new Set(paretoFront(options, trials).map(({ id }) => id));
    flags.push(['pareto', ({ id, status }) => (status === 'completed' ? front.has(id) : null)]);
  }
  return flags;
}

function toJson(trials: readonly TrialView[], flags: FlagColumns): string {
  const lines = trials.map((trial) => {
    const { id, status, params, value, metrics } = trial;
    const flagged = Object.fromEntries(flags.map(([name, flagOf]) => [name, flagOf(trial)]));
    const details = Object.fromEntries(DETAILS.map((name) => [name, trial[name]]));
    return `\n  ${JSON.stringify({ id, status, params, value, metrics, ...flagged, ...details })}`;
  });
  return `[${lines.join(',')}${lines.length > 0 ? '\n' : ''}]\n`;
}

function toCsv(options: SearchOptions, trials: readonly TrialView[], flags: FlagColumns): string {
  const parameters = Object.entries(options.parameters);
  const reported = new Set(['value', ...requiredNumbers(options)]);
  for (const { metrics } of trials) for (const name of Object.keys(metrics)) reported.add(name);
  const numbers = [...reported];
  const header = [
    'id',
    'status',
    ...parameters.map(([name]) => parameterColumn(name)),
    ...numberColumns(options, numbers),
    ...flags.map(([name]) => name),
    ...DETAILS,
  ];
  const rows = trials.map((trial) => {
    const values = new Map([...Object.entries(trial.metrics), ['value', trial.value]]);
    return [
      cell(trial.id),
      trial.status,
      ...parameters.map(([name, parameter]) => parameterText(parameter, trial.params[name])),
      ...numbers.map((name) => cell(values.get(name))),
      ...flags.map(([, flagOf]) => cell(flagOf(trial))),
      ...DETAILS.map((name) => cell(trial[name])),
    ];
  });
  // Spreadsheets may also split at semicolons and tabs, which would start a new cell with no apostrophe in front.
  return stringify([header.map(escapeFormula), ...rows], { quoted_match: /[;\t\r|]|^\s|\s$/ });
}

function cell(value: string | number | boolean | null | undefined): string {
  return typeof value === 'string' ? escapeFormula(value) : String(value ?? '');
}
