import { stringify } from 'csv-stringify/sync';
import { constraintsOn } from '../../search/space/constraints.js';
import type { SearchOptions } from '../../search/options/fields.js';
import { isFeasible, paretoFront } from '../../search/trials/ranking.js';
import { objectiveNames, requiredResultNames } from '../../search/trials/results.js';
import type { TrialView } from '../trial-view.js';
import { RUN_COLUMNS, optionalColumnName, OPTIONAL_COLUMNS, numberColumns, parameterColumn } from './columns.js';
import { parameterText } from './parameter-cells.js';
import { escapeFormula } from './spreadsheet-text.js';

export type ExportFormat = 'csv' | 'json';

/** Columns that only some campaigns have. Each is null for a trial that did not complete. */
type ExtraColumns = [name: string, valueOf: (trial: TrialView) => boolean | string | null][];

/** Returns the full text of an export, with a final newline. */
export function formatTrials(options: SearchOptions, trials: readonly TrialView[], format: ExportFormat): string {
  const extras = extraColumns(options, trials);
  return format === 'json' ? toJson(trials, extras) : toCsv(options, trials, extras);
}

function extraColumns(options: SearchOptions, trials: readonly TrialView[]): ExtraColumns {
  const extras: ExtraColumns = [];
  if (constraintsOn('outcome', options).length > 0) {
    extras.push(['feasible', (trial) => (trial.status === 'completed' ? isFeasible(options, trial) : null)]);
  }
  if (objectiveNames(options).length > 1) {
    const front = new Set(paretoFront(options, trials).map(({ id }) => id));
    extras.push(['pareto', ({ id, status }) => (status === 'completed' ? front.has(id) : null)]);
  }
  // A fit's values are comparable only for the same observations, so their checksum is exported for imports to check.
  const checksum = options.residuals?.checksum;
  if (checksum !== undefined) extras.push(['observations', ({ value }) => (value === null ? null : checksum)]);
  return extras;
}

function toJson(trials: readonly TrialView[], extras: ExtraColumns): string {
  const rows = trials.map((trial) => {
    const { id, status, params, value, metrics } = trial;
    const extra = Object.fromEntries(extras.map(([name, valueOf]) => [name, valueOf(trial)]));
    const details = Object.fromEntries([...RUN_COLUMNS, ...OPTIONAL_COLUMNS].map((name) => [name, trial[name]]));
    return { id, status, params, value, metrics, ...extra, ...details };
  });
  return jsonRowsText(rows);
}

/** A JSON array with each row on a line of its own. */
export const jsonRowsText = (rows: object[]): string =>
  `[${rows.map((row) => `\n  ${JSON.stringify(row)}`).join(',')}${rows.length > 0 ? '\n' : ''}]\n`;

function toCsv(options: SearchOptions, trials: readonly TrialView[], extras: ExtraColumns): string {
  const parameters = Object.entries(options.parameters);
  const reported = new Set(['value', ...requiredResultNames(options)]);
  for (const { metrics } of trials) for (const name of Object.keys(metrics)) reported.add(name);
  const numbers = [...reported];
  const header = [
    'id',
    'status',
    ...parameters.map(([name]) => parameterColumn(options, name)),
    ...numberColumns(options, numbers),
    ...extras.map(([name]) => name),
    ...RUN_COLUMNS,
  ];
  const marks = OPTIONAL_COLUMNS.filter((mark) => trials.some((trial) => trial[mark] !== undefined));
  header.push(...marks.map((mark) => optionalColumnName(mark, header)));
  const rows = trials.map((trial) => {
    const values = new Map([...Object.entries(trial.metrics), ['value', trial.value]]);
    return [
      cellText(trial.id),
      trial.status,
      ...parameters.map(([name, parameter]) => parameterText(parameter, trial.params[name])),
      ...numbers.map((name) => cellText(values.get(name))),
      ...extras.map(([, valueOf]) => cellText(valueOf(trial))),
      ...[...RUN_COLUMNS, ...marks].map((name) => cellText(trial[name])),
    ];
  });
  return csvText([header.map(escapeFormula), ...rows]);
}

/** Cells with semicolons or tabs are quoted too: a spreadsheet may split there, and run the rest as a formula. */
export const csvText = (lines: string[][]): string => stringify(lines, { quoted_match: /[;\t\r|]|^\s|\s$/ });

export function cellText(value: string | number | boolean | null | undefined): string {
  return typeof value === 'string' ? escapeFormula(value) : String(value ?? '');
}
