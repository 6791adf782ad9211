import type { ParameterValue, Params, TrialRecord } from '../../search/types.js';
import { rounded } from './numbers.js';
import type { ImportedResult } from './read-row.js';

/** Named numbers, or null for a failure. */
type Outcome = Map<string, number> | null;

/**
 * The incoming results that the campaign does not hold yet, in their order. Each existing trial accounts for one of
 * them at most, so repeated runs of a point all count, and all count once.
 */
export function newResults(existing: readonly TrialRecord[], incoming: readonly ImportedResult[]): ImportedResult[] {
  let trials = existing.filter(({ status }) => status !== 'pending').map(trialEntry);
  let results = incoming.map(resultEntry);
  // A file may have more or fewer metrics than the campaign. Twins are paired first, so that a looser match takes none.
  for (const groupOf of [twinKey, ({ point }: Entry) => point]) {
    const groups = new Map<string, Set<Entry>>();
    for (const trial of trials) groups.set(groupOf(trial), (groups.get(groupOf(trial)) ?? new Set<Entry>()).add(trial));
    results = results.filter((result) => !takeMatch(groups.get(groupOf(result)), result));
    trials = [...groups.values()].flatMap((group) => [...group]);
  }
  return results.map(({ result }) => result);
}

interface Entry {
  point: string;
  outcome: Outcome;
}

function entry(params: Params, numbers: Record<string, number> | null): Entry {
  return { point: JSON.stringify(comparable(params)), outcome: numbers && new Map(comparable(numbers)) };
}

function trialEntry({ params, value, metrics }: TrialRecord): Entry {
  return entry(params, value === null ? null : { ...metrics, value });
}

function resultEntry(result: ImportedResult): Entry & { result: ImportedResult } {
  return { result, ...entry(result.params, result.status === 'failed' ? null : result.numbers) };
}

/** In the order of their names, with numbers rounded. */
function comparable<Value extends ParameterValue>(record: Record<string, Value>): [string, Value | number][] {
  const entries = Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1));
  return entries.map(([name, value]) => [name, typeof value === 'number' ? rounded(value) : value]);
}

function twinKey({ point, outcome }: Entry): string {
  return point + JSON.stringify(outcome && [...outcome]);
}

function takeMatch(trials: Set<Entry> | undefined, { outcome }: Entry): boolean {
  for (const trial of trials ?? []) if (agree(trial.outcome, outcome)) return trials?.delete(trial) ?? false;
  return false;
}

function agree(a: Outcome, b: Outcome): boolean {
  if (a === null || b === null) return a === b;
  for (const [name, value] of a) if ((b.get(name) ?? value) !== value) return false;
  return true;
}
