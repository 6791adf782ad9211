// The column names of parameters and metrics, in exports and in imports.

import type { SearchOptions } from '../../search/options/fields.js';
import { objectiveNames, requiredNumbers } from '../../search/trials/results.js';
import { foldName, Header } from './header.js';

/** The columns of an export that follow the numbers. */
export const DETAILS = ['origin', 'reason', 'seed', 'attempts', 'worker', 'startedAt', 'endedAt'] as const;
/** Columns after those, each only if some trial has it. Parameters may have these names; theirs then start with `trial_`. */
export const MARKS = ['objective', 'added', 'manual', 'reruns', 'statusBefore', 'outside', 'unrepeatable'] as const;
export type Mark = (typeof MARKS)[number];

const OWN = new Set(['id', 'status', 'state', 'value', 'feasible', 'pareto', ...DETAILS].map(foldName));
const PREFIXED = /^(?:params|metrics|user_attrs|values?)_/;
const METRIC = /^(?:metrics|user[_ ]attrs)[_ ]/i;
/** What Optuna, pandas and Dakota write for their own use. */
const OTHERS_DETAILS =
  /^(?:number|duration|datetime_(?:start|complete)|system_attrs_.*|unnamed:_\d+|eval_id|interface)$/;

function needsPrefix(options: SearchOptions, name: string): boolean {
  const folded = foldName(name);
  return OWN.has(folded) || PREFIXED.test(folded) || (options.goal === 'fit' && folded === 'observations');
}

export function parameterColumn(options: SearchOptions, name: string): string {
  return needsPrefix(options, name) ? `params_${name}` : name;
}

/** Objectives and constrained metrics keep their names. Other metrics get a prefix, by which an import knows them. */
export function numberColumns(options: SearchOptions, names: string[]): string[] {
  const parameters = new Set(Object.keys(options.parameters).map(foldName));
  const required = requiredNumbers(options);
  const keepsName = (name: string) =>
    required.includes(name) && !needsPrefix(options, name) && !parameters.has(foldName(name));
  return names.map((name) => (name === 'value' || keepsName(name) ? name : `metrics_${name}`));
}

export function markColumn(mark: Mark, taken: readonly string[]): string {
  return taken.some((name) => foldName(name) === foldName(mark)) ? `trial_${mark}` : mark;
}

/** Positions in the header. */
export interface Columns {
  parameters: Map<string, number>;
  required: Map<string, number>;
  metrics: Map<string, number>;
  status: number | undefined;
  reason: number | undefined;
  marks: Map<string, number>;
  /** Of a fit: the checksum of the observations that the values were computed from. */
  observations: number | undefined;
  /** A needed name that heads two columns. */
  repeated: string | undefined;
  /** Columns that were not recognised. Those that gpso and other optimisers write for their own use are not listed. */
  ignored: string[];
}

/** `chosen` gives the user's own column for a parameter, a required number or `status`. */
export function matchColumns(options: SearchOptions, names: string[], chosen: ReadonlyMap<string, string>): Columns {
  const header = new Header(names);
  const { parameters, required, own } = claimColumns(options, header, chosen);
  const marks = new Map<string, number>();
  for (const prefix of ['trial_', '']) header.claimExact(marks, [...MARKS], (name) => prefix + name);
  const metrics = new Map<string, number>();
  const ignored = [];
  for (const { name, folded, column } of header.unclaimed(/./)) {
    const metric = name.replace(METRIC, '');
    const taken = metric === 'value' || required.has(metric) || metrics.has(metric);
    if (metric !== name && !taken) metrics.set(metric, column);
    else if (!OWN.has(folded) && !OTHERS_DETAILS.test(folded)) ignored.push(name);
  }
  const [status, reason, observations] = ['status', 'reason', 'observations'].map((name) => own.get(name));
  return { parameters, required, metrics, status, reason, marks, observations, repeated: header.repeated(), ignored };
}

/** From the most explicit name to the least, so that a parameter called "value" or "state" gets the right column. */
function claimColumns(options: SearchOptions, header: Header, chosen: ReadonlyMap<string, string>) {
  const [parameters, required, own] = [0, 1, 2].map(() => new Map<string, number>());
  const parameterNames = Object.keys(options.parameters);
  const numbers = requiredNumbers(options);
  const objectives = objectiveNames(options);
  const metricNames = numbers.filter((name) => name !== 'value');
  const exported = numberColumns(options, numbers);

  header.claim(parameters, parameterNames, (name) => chosen.get(name));
  header.claim(required, numbers, (name) => chosen.get(name));
  header.claim(own, ['status'], (name) => chosen.get(name));
  header.claim(parameters, parameterNames, (name) => `params_${name}`);
  for (const prefix of ['values_', 'value_']) header.claim(required, objectives, (name) => prefix + name);
  for (const prefix of ['metrics_', 'user_attrs_']) header.claimExact(required, metricNames, (name) => prefix + name);
  header.claimExact(parameters, parameterNames, (name) => name);
  header.claimExact(required, numbers, (name) => exported[numbers.indexOf(name)]);
  for (const prefix of ['metrics_', 'user_attrs_']) header.claim(required, metricNames, (name) => prefix + name);
  header.claim(parameters, parameterNames, (name) => name);
  header.claim(own, ['status', 'reason'], (name) => name);
  if (options.goal === 'fit') header.claim(own, ['observations'], (name) => name);
  header.claim(required, numbers, (name) => name);
  if (header.unclaimed(/^values_\d+$/).length === objectives.length) {
    header.claim(required, objectives, (name) => `values_${objectives.indexOf(name)}`);
  }
  header.claim(required, objectives.slice(0, 1), () => 'value');
  // Optuna calls it value_loss when the study names its metric.
  const named = header.unclaimed(/^value_/);
  if (objectives.length === 1 && named.length === 1 && header.unclaimed(/^state$/).length > 0) {
    header.claim(required, objectives, () => named[0].name);
  }
  // Dakota's default names.
  header.claim(required, objectives.slice(0, 1), () => 'obj_fn');
  header.claim(required, objectives, (name) => `obj_fn_${objectives.indexOf(name) + 1}`);
  header.claim(own, ['status'], () => 'state');
  return { parameters, required, own };
}
