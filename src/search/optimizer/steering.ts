// Changes to earlier trials or to the options. Each builds a new Search, and most outdate the strategy's memory.
import type { SearchOptions } from '../options/fields.js';
import { countProblem } from '../residuals/read-residuals.js';
import { Search, type TrialWithResiduals } from '../search.js';
import { isMapping } from '../spelling.js';
import { countsAgainstBudget } from '../trials/ranking.js';
import { checkSetting, isSameSearch, whyOptionsCannotChange, OptionsUpdate } from '../trials/updating.js';
import type { Params } from '../types.js';
import { parseSearchOptions } from '../validation/parse.js';

const copyTrials = (search: Search): TrialWithResiduals[] =>
  search.trials.map((trial) => ({ ...trial, residuals: search.residualsOf(trial.id) }));

function changeTrial(
  search: Search,
  id: number,
  change: (trial: TrialWithResiduals, all: TrialWithResiduals[]) => void,
): Search {
  const trials = copyTrials(search);
  const trial = Number.isInteger(id) && id >= 1 ? trials.at(id - 1) : undefined;
  if (!trial) throw new RangeError(`there is no trial ${id}`);
  const wasCharged = countsAgainstBudget(trial);
  change(trial, trials);
  if (!wasCharged && countsAgainstBudget(trial) && trials.filter(countsAgainstBudget).length > search.budget) {
    throw new RangeError(`trial ${id} needs a place in the budget; raise that first`);
  }
  return new Search({ ...search.options, budget: search.budget }, trials, undefined, search);
}

export const withTrialDiscarded = (search: Search, id: number): Search =>
  changeTrial(search, id, (trial) => (trial.discarded = true));

export function withTrialUndiscarded(search: Search, id: number): Search {
  return changeTrial(search, id, (trial, all) => {
    const expected = all.find(({ residuals, discarded }) => residuals && !discarded)?.residuals?.length;
    const problem = trial.residuals && countProblem(trial.residuals.length, expected);
    if (problem) throw new RangeError(`trial ${id} cannot come back: ${problem}`);
    delete trial.discarded;
  });
}

export function withTrialRetried(search: Search, id: number): Search {
  return changeTrial(search, id, (trial) => {
    if (trial.origin === 'observed') throw new RangeError(`trial ${id} was observed; add its setting to run it`);
    if (trial.status === 'pending' && !trial.discarded) throw new RangeError(`trial ${id} has no result yet`);
    checkSetting(search.space, trial.params);
    Object.assign(trial, { status: 'pending', value: null, metrics: {}, residuals: undefined });
    delete trial.reason;
    delete trial.discarded;
    delete trial.outside;
  });
}

/** These options only say how far a search goes, so its strategy keeps its memory. */
export function withExtent(search: Search, { budget, posterior }: Pick<SearchOptions, 'budget' | 'posterior'>): Search {
  return new Search({ ...search.options, budget, posterior }, copyTrials(search), search.memory(), search);
}

export function withOptions(search: Search, changes: unknown, earlier: Params): Search {
  if (!isMapping(changes)) throw new TypeError('update takes an object with the options that change');
  const before = { ...search.options, budget: search.budget };
  const options = parseSearchOptions({ ...before, ...changes });
  const problem = whyOptionsCannotChange(before, options);
  if (problem) throw new RangeError(`${problem}; make a new Optimizer`);
  const trials = copyTrials(search);
  const update = OptionsUpdate.between(
    before,
    options,
    trials,
    earlier,
    (name) => `update(options, { ${name}: VALUE })`,
  );
  if (isSameSearch(before, options)) return withExtent(search, options);
  const { settings, results } = update.newStartEntries(before, trials, search.queue);
  for (const trial of trials) update.migrateTrial(trial);
  const queue = [...update.migrateQueue(search.queue), ...settings];
  const updated = new Search(options, trials, undefined, { queue, trialsAtUpdate: trials.length });
  for (const { params, result } of results) updated.observe(params, result);
  return updated;
}
