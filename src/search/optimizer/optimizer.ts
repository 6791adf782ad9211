import type { Estimate, FitReport, Interval } from '../inference/types.js';
import { MAX_DRAWS } from '../limits.js';
import { Search } from '../search.js';
import { suggestion } from '../spelling.js';
import { knownResults } from '../trials/results.js';
import type {
  FitResult,
  Params,
  Prediction,
  Recommendation,
  Result,
  ScoredTrial,
  TreeCell,
  Trial,
  TrialRecord,
} from '../types.js';
import { parseSearchOptions } from '../validation/parse.js';
import { searchFromJSON, searchToJSON } from './saved.js';
import { withTrialDiscarded, withOptions, withTrialRetried, withTrialUndiscarded } from './steering.js';
import type { OptimizerEvents, OptimizerOptions, ParameterSet, ParamsOf, SavedOptimizer, SettingOf } from './types.js';

type EventName = keyof OptimizerEvents<unknown>;
type Listener = (payload: never) => void;

const EVENT_NAMES: readonly EventName[] = [
  'trial',
  'improved',
  'initialized',
  'beforeIteration',
  'afterIteration',
  'updated',
  'finished',
];

export function failureReasonOf(cause: unknown): string {
  return cause instanceof Error ? cause.message || cause.name : String(cause);
}

/** A search whose loop the caller owns: `ask` for trials, and `tell` their results in any order. */
export class Optimizer<const S extends ParameterSet = ParameterSet> {
  #search: Search;
  readonly #listeners = new Map(EVENT_NAMES.map((event) => [event, new Set<Listener>()]));
  /** Events wait here until the search is between steps, so that a listener may call any method. */
  readonly #undeliveredEvents: [EventName, unknown][] = [];

  constructor(options: OptimizerOptions<S>) {
    if (options instanceof Search) {
      this.#search = this.#queueStageEventsOf(options);
      return;
    }
    const search = new Search(parseSearchOptions(options));
    for (const { params, result } of knownResults(search.options)) search.observe(params, result);
    this.#search = this.#queueStageEventsOf(search);
  }

  /** Continues exactly where `toJSON` was called. Pending trials stay pending; listeners are not restored. */
  static fromJSON<S extends ParameterSet = ParameterSet>(json: unknown): Optimizer<S> {
    return new Optimizer<S>(searchFromJSON(json) as never);
  }

  toJSON(): SavedOptimizer {
    return searchToJSON(this.#search);
  }

  /** The next trial; null when the budget or the space is used up, or pending results must arrive first. */
  ask(): Trial<ParamsOf<S>> | null {
    const trial = this.#search.ask();
    this.#deliverEvents();
    return trial as Trial<ParamsOf<S>> | null;
  }

  /** A result without the required finite numbers fails the trial, with the reason. */
  tell(id: number, result: Result | FitResult): void {
    this.#search.tell(id, result);
    this.#announceTrialEnd(id);
  }

  fail(id: number, reason: unknown = 'no reason was given'): void {
    this.#search.fail(id, failureReasonOf(reason));
    this.#announceTrialEnd(id);
  }

  /** Adds a result known beforehand, free of charge, and returns its trial's id. */
  observe(params: SettingOf<S>, result: Result | FitResult): number {
    const wasDone = this.done;
    const id = this.#search.observe(params, result);
    this.#announceTrialEnd(id, wasDone);
    return id;
  }

  /** Makes `ask` return this setting next. It is charged to the budget like any other. */
  add(params: SettingOf<S>): void {
    this.#search.enqueue(params);
  }

  /** Makes the search ignore a trial, which stays in `trials`. A pending one frees its place in the budget. */
  discard(id: number): void {
    this.#search = this.#queueStageEventsOf(withTrialDiscarded(this.#search, id));
  }

  undiscard(id: number): void {
    this.#search = this.#queueStageEventsOf(withTrialUndiscarded(this.#search, id));
  }

  /** Withdraws a trial's result and returns the trial, pending again. It is not charged a second time. */
  retry(id: number): Trial<ParamsOf<S>> {
    this.#search = this.#queueStageEventsOf(withTrialRetried(this.#search, id));
    return { id, params: { ...this.#search.trials[id - 1].params } as ParamsOf<S> };
  }

  /**
   * Replaces the options that are given, and returns this optimizer, typed for its new parameters. `earlier` has the
   * value that earlier trials had for each new parameter. After a change of only `budget` or `posterior`, the search
   * goes on from where it was.
   */
  update<const T extends ParameterSet = S>(changes: Partial<OptimizerOptions<T>>, earlier: Params = {}): Optimizer<T> {
    this.#search = this.#queueStageEventsOf(withOptions(this.#search, changes, earlier));
    return this as unknown as Optimizer<T>;
  }

  /** How many trials the search may propose. Raise it to continue a finished search. */
  get budget(): number {
    return this.#search.budget;
  }

  set budget(budget: number) {
    this.#search.budget = budget;
  }

  /** Whether nothing is pending and the budget or the space is used up. */
  get done(): boolean {
    return this.#search.done;
  }

  /** Whether nothing is pending and every setting has been tried. */
  get exhausted(): boolean {
    return this.#search.exhausted;
  }

  /** Whether more trials are unlikely to improve the answer. `ask` still goes on until the budget is used up. */
  get converged(): boolean {
    return this.#search.converged;
  }

  /** For a fit, each range parameter's value, standard error and 95% interval. Null while they are unknown. */
  get estimates(): Record<string, Estimate> | null {
    return this.fit?.estimates ?? null;
  }

  /** For a fit, the value and 95% interval of each further number that the results have. Null with `estimates`. */
  get predictions(): Record<string, Interval> | null {
    return this.fit?.predictions ?? null;
  }

  /**
   * Settings drawn from a fit's posterior as known so far; null while there are no estimates. They cost no trial, and
   * the same trials give the same draws. `fit.posterior` says how far they can be trusted.
   */
  draws(count: number): ParamsOf<S>[] | null {
    if (this.#search.options.goal !== 'fit') throw new RangeError('draws: only a fit has a posterior; set goal: "fit"');
    if (!Number.isInteger(count) || count < 1 || count > MAX_DRAWS) {
      const given = typeof count === 'string' ? JSON.stringify(count) : String(count);
      throw new RangeError(`draws: the count must be a whole number from 1 to ${MAX_DRAWS}, not ${given}`);
    }
    return this.#search.draws(count)?.map(({ params }) => ({ ...params }) as ParamsOf<S>) ?? null;
  }

  /** The estimates with their correlations, and any reasons not to trust them. */
  get fit(): FitReport | null {
    return structuredClone(this.#search.fitReport());
  }

  /** A copy of every trial, in order of id. */
  get trials(): TrialRecord<ParamsOf<S>>[] {
    return this.#copyTrials(this.#search.trials);
  }

  /** The feasible trial with the best value. */
  get best(): ScoredTrial<ParamsOf<S>> | null {
    return this.#search.best as ScoredTrial<ParamsOf<S>> | null;
  }

  /** The feasible trials that no other beats in every objective. */
  get front(): TrialRecord<ParamsOf<S>>[] {
    return this.#copyTrials(this.#search.front);
  }

  /** Whether results are declared or found to be noisy. */
  get noisy(): boolean {
    return this.#search.noisy;
  }

  /** The feasible trial with the best posterior mean. Under noise, prefer it to `best`. */
  get recommendation(): Recommendation<ParamsOf<S>> | null {
    return this.#search.recommendation as Recommendation<ParamsOf<S>> | null;
  }

  /** The surrogate's prediction of the value at a setting; null while there are too few results. */
  predict(params: SettingOf<S>): Prediction | null {
    return this.#search.predict([params])?.[0] ?? null;
  }

  /** The slope of the predicted mean per unit of each range parameter; null while there are too few results. */
  gradient(params: SettingOf<S>): Record<string, number> | null {
    return this.#search.gradient(params);
  }

  /** The cells of the partition tree, parents before their children. */
  tree(): TreeCell[] {
    return this.#search.tree();
  }

  on<Name extends EventName>(event: Name, listener: (payload: OptimizerEvents<ParamsOf<S>>[Name]) => void): this {
    this.#listenersOf(event).add(listener);
    return this;
  }

  off<Name extends EventName>(event: Name, listener: (payload: OptimizerEvents<ParamsOf<S>>[Name]) => void): this {
    this.#listenersOf(event).delete(listener);
    return this;
  }

  #queueStageEventsOf(search: Search): Search {
    search.onStage = (stage, iteration) => this.#undeliveredEvents.push([stage, { iteration }]);
    return search;
  }

  #listenersOf(event: EventName): Set<Listener> {
    const listeners = this.#listeners.get(event);
    if (!listeners) throw new RangeError(`unknown event "${event}"; ${suggestion(event, EVENT_NAMES)}`);
    return listeners;
  }

  #copyTrials(trials: readonly TrialRecord[]): TrialRecord<ParamsOf<S>>[] {
    const { unrepeatable } = this.#search;
    return trials.map((trial) => ({
      ...trial,
      ...(unrepeatable.includes(trial.id) && { unrepeatable: true }),
      params: { ...trial.params } as ParamsOf<S>,
      metrics: { ...trial.metrics },
    }));
  }

  #announceTrialEnd(id: number, wasDone = false): void {
    const { best } = this;
    if (best?.id === id) this.#undeliveredEvents.unshift(['improved', best]);
    this.#undeliveredEvents.unshift(['trial', this.#copyTrials([this.#search.trials[id - 1]])[0]]);
    if (!wasDone && this.done)
      this.#undeliveredEvents.push(['finished', { reason: this.exhausted ? 'exhausted' : 'budget', best }]);
    this.#deliverEvents();
  }

  #deliverEvents(): void {
    for (const [event, payload] of this.#undeliveredEvents.splice(0)) {
      for (const listener of [...this.#listenersOf(event)]) listener(payload as never);
    }
  }
}
