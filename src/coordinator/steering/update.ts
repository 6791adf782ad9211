// Checks the request of `gpso update`, and builds the journal record that applies it.
import {
  definitionDifferences,
  describeDifference,
  findDifferences,
  incompatibleChangeAdvice,
  posteriorDifferences,
} from '../../campaign/definition.js';
import { InputError } from '../../campaign/errors.js';
import type { RecordOf, StopRules } from '../../campaign/records.js';
import type { RequestOf } from '../../campaign/requests.js';
import type { CampaignState } from '../../campaign/state.js';
import { parseSearchOptions } from '../../search/validation/parse.js';
import { whyOptionsCannotChange, OptionsUpdate } from '../../search/trials/updating.js';
import { formatDuration } from '../../system/duration.js';
import { budgetFor } from '../start.js';

/** Runs `work`, and turns a RangeError or TypeError, which the search throws for bad input, into an InputError. */
export function refuseBadInput<T>(what: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof RangeError || error instanceof TypeError)) throw error;
    throw new InputError(`${what}: ${error.message}.`);
  }
}

const printableBudgetAndStop = (budget: number, stop: StopRules) => ({
  budget,
  stop: { ...stop, after: stop.after === undefined ? undefined : formatDuration(stop.after) },
});

export function recordForUpdate(state: CampaignState, request: RequestOf<'update'>): RecordOf<'updated'> | null {
  const what = `Cannot update "${state.name}"`;
  const search = refuseBadInput(what, () => parseSearchOptions(request.search));
  const problem = whyOptionsCannotChange(state.search, search);
  if (problem) throw new InputError(`${what}: ${problem}.\n${incompatibleChangeAdvice(state.search, search)}`);
  const update = refuseBadInput(what, () =>
    OptionsUpdate.between(state.search, search, state.trials, request.earlier, (name) => `--earlier ${name}=VALUE`),
  );
  const { stop } = request;
  const budget = budgetFor(state, search.budget, request.budget);
  const searchChanges = definitionDifferences(state.search, search);
  const allChanges = [
    ...searchChanges,
    ...posteriorDifferences(state.search, search),
    ...findDifferences(printableBudgetAndStop(state.budget, state.stop), printableBudgetAndStop(budget, stop)),
  ];
  if (allChanges.length === 0 && stop.after === state.stop.after) return null;

  const { settings, results } = update.newStartEntries(state.search, state.trials, state.queue);
  return {
    type: 'updated',
    search,
    ...(searchChanges.length === 0 && { sameSearch: true }),
    stop,
    budget,
    earlier: update.earlier,
    settings,
    results: results.map(({ params, result }) => ({ params, result: { status: 'completed', numbers: result } })),
    changes: allChanges.map(describeDifference),
  };
}
