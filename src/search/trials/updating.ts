// What a change of a search's options means for the trials that it already has.
import type { SearchOptions } from '../options/fields.js';
import { parameterValueSchema } from '../options/parameters.js';
import { Space } from '../space/space.js';
import type { Params, TrialRecord } from '../types.js';
import { sameParams } from './history.js';
import { isKnownResult, knownResults, requiredResultNames } from './results.js';

/** Returns a validated copy of a setting. Throws if it is outside the space or breaks a constraint. */
export function checkSetting(space: Space, params: unknown): Params {
  const checked = space.check(params);
  const broken = space.brokenConstraint(checked);
  if (broken !== undefined) throw new RangeError(`it breaks the constraint "${broken}"`);
  return checked;
}

function nullIfThrows<T>(work: () => T): T | null {
  try {
    return work();
  } catch {
    return null;
  }
}

export const isRunnable = (space: Space, params: Params): boolean =>
  nullIfThrows(() => checkSetting(space, params)) !== null;

const sameJson = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);

function priorOf({ parameters }: SearchOptions, name: string): unknown {
  const parameter = Object.hasOwn(parameters, name) ? parameters[name] : {};
  return 'prior' in parameter ? parameter.prior : undefined;
}

/** Whether two fits compare their outputs with the same data in the same way. */
export function sameResiduals({ residuals: a }: SearchOptions, { residuals: b }: SearchOptions): boolean {
  return a?.checksum !== undefined && b?.checksum !== undefined ? a.checksum === b.checksum : sameJson(a, b);
}

/** Leaves out the options that only say how far a search goes, and so may change at any time. */
export const withoutExtent = (options: SearchOptions) => ({ ...options, budget: undefined, posterior: undefined });

export const isSameSearch = (a: SearchOptions, b: SearchOptions): boolean =>
  sameJson(withoutExtent(a), withoutExtent(b));

/** The reason why the options cannot change from `before` to `after`, if earlier values would lose their meaning. */
export function whyOptionsCannotChange(before: SearchOptions, after: SearchOptions): string | undefined {
  if (!sameJson(before.goal, after.goal)) return 'the goal cannot change, since earlier values answer another question';
  if (!sameResiduals(before, after)) {
    return 'the observations and their weights cannot change, since earlier trials were compared with the old ones';
  }
  const prior = Object.keys(after.parameters).find((name) => !sameJson(priorOf(before, name), priorOf(after, name)));
  if (prior !== undefined) return `the prior of "${prior}" cannot change, since it is part of every earlier value`;
  if (before.seed !== after.seed) return "the seed cannot change, since earlier trials' seeds follow from it";
  if (before.repeats !== after.repeats) return 'repeats cannot change, since earlier trials are grouped by it';
  return undefined;
}

/** Moves trials and settings from one set of options to the next. */
export class OptionsUpdate {
  private readonly space: Space;
  private readonly requiredMetrics: string[];

  /** `earlier` has the value that earlier trials had for each new parameter. */
  constructor(
    private readonly options: SearchOptions,
    readonly earlier: Params,
  ) {
    this.space = new Space(options);
    this.requiredMetrics = requiredResultNames(options).filter((name) => name !== 'value');
  }

  /**
   * Builds the update, and throws if a parameter was removed or a new one lacks the value that earlier trials had.
   * `howToGive` tells the user how to supply that. A new fixed parameter is taken to have had its value all along.
   */
  static between(
    before: SearchOptions,
    after: SearchOptions,
    trials: readonly TrialRecord[],
    given: Params,
    howToGive: (name: string) => string,
  ): OptionsUpdate {
    const removed = Object.keys(before.parameters).find((name) => !Object.hasOwn(after.parameters, name));
    if (removed !== undefined) {
      throw new RangeError(
        `"${removed}" cannot be removed, since earlier trials depend on it; fix it with { value: ... }`,
      );
    }
    const added = Object.keys(after.parameters).filter((name) => !Object.hasOwn(before.parameters, name));
    const stray = Object.keys(given).find((name) => !added.includes(name));
    if (stray !== undefined) throw new RangeError(`"${stray}" is not a new parameter, so it takes no earlier value`);
    const odd = Object.keys(given).find((name) => !parameterValueSchema.safeParse(given[name]).success);
    if (odd !== undefined)
      throw new TypeError(`the earlier value of "${odd}" must be a finite number, text, true or false`);
    const earlier = { ...given };
    const space = new Space(after);
    for (const name of added.filter((name) => !Object.hasOwn(given, name))) {
      const parameter = after.parameters[name];
      if ('value' in parameter) earlier[name] = parameter.value;
      else if (trials.some(({ params }) => space.isActiveIn({ ...params, ...given }, name))) {
        throw new RangeError(`"${name}" is new; give the value that earlier trials had, with ${howToGive(name)}`);
      }
    }
    return new OptionsUpdate(after, earlier);
  }

  /** Gives the trial its new parameters, and marks whether it lies outside the space. */
  migrateTrial(trial: TrialRecord): void {
    trial.params = { ...trial.params, ...this.earlier };
    const lacksMetric =
      trial.status === 'completed' && this.requiredMetrics.some((name) => !Object.hasOwn(trial.metrics, name));
    // A result that breaks a new constraint between parameters still informs the model, but no such trial may start.
    const check = () =>
      trial.status === 'pending' ? checkSetting(this.space, trial.params) : this.space.check(trial.params);
    const checked = nullIfThrows(check);
    // `check` drops inactive parameters. If it drops one that the trial really ran with, the trial is now outside.
    const lost = Object.keys(trial.params).filter((name) => checked && !Object.hasOwn(checked, name));
    const isNew = (name: string) => Object.hasOwn(this.earlier, name);
    if (checked && lost.every(isNew)) trial.params = checked;
    if (lacksMetric || !checked || !lost.every(isNew)) trial.outside = true;
    else delete trial.outside;
  }

  /** The queued settings that may still run. */
  migrateQueue(queue: readonly Params[]): Params[] {
    return queue.flatMap<Params>(
      (params) => nullIfThrows(() => checkSetting(this.space, { ...params, ...this.earlier })) ?? [],
    );
  }

  /** The entries of `start` that the search has not met yet: settings to run, and results known beforehand. */
  newStartEntries(before: SearchOptions, trials: readonly TrialRecord[], queue: readonly Params[]) {
    const starts = before.start.map((entry) => (isKnownResult(entry) ? entry.params : entry));
    const known = [...starts, ...trials.map(({ params }) => params), ...queue].flatMap<Params>(
      (params) => nullIfThrows(() => this.space.check({ ...params, ...this.earlier })) ?? [],
    );
    const isNew = (params: Params) => !known.some((other) => sameParams(other, params));
    const settings = this.options.start.flatMap((entry) => (isKnownResult(entry) ? [] : [this.space.check(entry)]));
    const results = knownResults(this.options).map(({ params, result }) => ({
      params: this.space.check(params),
      result,
    }));
    return { settings: settings.filter(isNew), results: results.filter(({ params }) => isNew(params)) };
  }
}
