// How parameters and numbers are named as columns, on the way out and on the way in.

import { objectiveNames, requiredNumbers, type SearchOptions } from '../../search/options.js';
import { fold } from '../file/wording.js';

/** The columns of an export that follow the numbers. */
export const DETAILS = ['origin', 'reason', 'seed', 'attempts', 'worker', 'startedAt', 'endedAt'] as const;
const OWN = new Set(['id', 'status', 'state', 'value', 'feasible', 'pareto', ...DETAILS].map(fold));
const PREFIXED = /^(?:params|metrics|user_attrs|values?)_/;
const METRIC = /^(?:metrics|user_attrs)_(?=.)/is;
const OPTUNA_DETAILS = /^(?:number|duration|datetime_(?:start|complete)|system_attrs_.*|unnamed: \d+)$/;

function needsPrefix(name: string): boolean {
  return OWN.has(fold(name)) || PREFIXED.test(fold(name));
}

export function parameterColumn(name: string): string {
  return needsPrefix(name) ? `params_${name}` : name;
}

/** Only the numbers that the campaign names go bare, so that an import can tell metrics from any other column. */
export function numberColumns(options: SearchOptions, names: string[]): string[] {
  const parameters = new Set(Object.keys(options.parameters).map(fold));
  const required = requiredNumbers(options);
  const bare = (name: string) => required.includes(name) && !needsPrefix(name) && !parameters.has(fold(name));
  return names.map((name) => (name === 'value' || bare(name) ? name : `metrics_${name}`));
}

/** Positions in the header. */
export interface Columns {
  parameters: Map<string, number>;
  required: Map<string, number>;
  metrics: Map<string, number>;
  status: number | undefined;
  reason: number | undefined;
  /** A needed name that heads two columns. */
  repeated: string | undefined;
  /** Names that mean nothing here, apart from the bookkeeping of gpso and Optuna. */
  ignored: string[];
}

/** `chosen` gives the user's own column for a parameter, a required number or `status`. */
export function matchColumns(options: SearchOptions, names: string[], chosen: ReadonlyMap<string, string>): Columns {
  const header = new Header(names);
  const [parameterNames, numberNames] = [Object.keys(options.parameters), requiredNumbers(options)];
  const objectives = objectiveNames(options);
  const [parameters, required, own] = [0, 1, 2].map(() => new Map<string, number>());

  // From the most explicit name to the least, so that a parameter called "value" or "state" gets the right column.
  header.claim(parameters, parameterNames, (name) => chosen.get(name));
  header.claim(
    required,
    numberNames.filter((name) => !parameters.has(name)),
    (name) => chosen.get(name),
  );
  header.claim(own, ['status'], (name) => chosen.get(name));
  header.claim(parameters, parameterNames, (name) => `params_${name}`);
  header.claim(required, numberNames, (name) => (name === 'value' ? undefined : `metrics_${name}`));
  header.claim(required, numberNames, (name) => `values_${name}`);
  header.claim(required, numberNames, (name) => `value_${name}`);
  header.claim(parameters, parameterNames, (name) => name);
  header.claim(required, numberNames, (name) => name);
  header.claim(required, numberNames, (name) => (name === 'value' ? undefined : `user_attrs_${name}`));
  if (header.unclaimed(/^values_\d+$/).length === objectives.length) {
    header.claim(required, objectives, (name) => `values_${objectives.indexOf(name)}`);
  }
  header.claim(required, objectives.slice(0, 1), () => 'value');
  // Optuna calls it value_loss when the study names its metric.
  const named = header.unclaimed(/^value_/);
  if (objectives.length === 1 && named.length === 1) header.claim(required, objectives, () => named[0].name);
  header.claim(own, ['status', 'reason'], (name) => name);
  header.claim(own, ['status'], () => 'state');

  const metrics = new Map<string, number>();
  const ignored = [];
  for (const { name, folded, column } of header.unclaimed(/./)) {
    const metric = name.replace(METRIC, '');
    const taken = metric === 'value' || required.has(metric) || metrics.has(metric);
    if (metric !== name && !taken) metrics.set(metric, column);
    else if (!OWN.has(folded) && !OPTUNA_DETAILS.test(folded)) ignored.push(name);
  }
  const [status, reason] = [own.get('status'), own.get('reason')];
  return { parameters, required, metrics, status, reason, repeated: header.repeated(), ignored };
}

class Header {
  private readonly free: Set<{ name: string; folded: string; column: number }>;
  private readonly claimed = new Set<string>();

  constructor(names: string[]) {
    this.free = new Set(names.map((name, column) => ({ name, folded: fold(name), column })));
  }

  /** Exact names go first, since a and A may be two parameters. */
  claim(found: Map<string, number>, wanted: string[], columnName: (name: string) => string | undefined): void {
    for (const [form, spell] of [
      ['name', String],
      ['folded', fold],
    ] as const) {
      const byName = new Map([...this.free].reverse().map((entry) => [entry[form], entry]));
      for (const name of wanted) {
        const sought = found.has(name) ? undefined : columnName(name);
        const entry = sought === undefined ? undefined : byName.get(spell(sought));
        if (!entry || !this.free.delete(entry)) continue;
        found.set(name, entry.column);
        this.claimed.add(entry.name);
      }
    }
  }

  unclaimed(pattern: RegExp) {
    return [...this.free].filter(({ folded }) => pattern.test(folded));
  }

  repeated(): string | undefined {
    return [...this.free].find(({ name }) => this.claimed.has(name))?.name;
  }
}
