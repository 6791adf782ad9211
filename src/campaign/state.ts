import type { SearchOptions } from '../search/options/fields.js';
import { parseSearchOptions } from '../search/options/parse.js';
import { bestTrial, paretoFront } from '../search/trials/ranking.js';
import { objectiveNames } from '../search/trials/results.js';
import type { Params, TrialRecord } from '../search/types.js';
import { DamageError } from './errors.js';
import {
  decodeEntry,
  type CampaignEnding,
  type Entry,
  type Execution,
  type Launch,
  type Outcome,
  type StopRules,
  type TrialResult,
} from './records.js';

export interface StoredTrial extends TrialRecord {
  execution?: Execution;
}

/** All that the journal says, built up one record at a time. */
export class CampaignState {
  readonly name: string;
  /** As created; `budget` below is the current one. */
  readonly search: SearchOptions;
  readonly createdAt: number;
  /** Trial `id` is at index `id - 1`. */
  readonly trials: StoredTrial[] = [];
  readonly pending = new Set<number>();

  /** How many records have been applied. */
  length = 1;
  updatedAt: number;
  budget: number;
  /** The budget that the campaign file had when last read: an unchanged file must not undo `--budget`. */
  fileBudget: number;
  stop: StopRules = {};
  launch: Launch | null = null;
  ending: CampaignEnding | null = null;

  /** These three count proposed trials only. */
  proposed = 0;
  evaluations = 0;
  failed = 0;
  failuresInARow = 0;
  trialsSinceImprovement = 0;
  /** Milliseconds for which a coordinator has been running it. */
  elapsed = 0;
  /** The best feasible trial or, with several objectives, the Pareto front. */
  leaders: StoredTrial[] = [];

  constructor({ position, at, record }: Entry) {
    if (record.type !== 'created' || position !== 0) throw new DamageError('The journal has lost its first record.');
    this.name = record.name;
    this.search = parseSearchOptions(record.search);
    this.budget = this.fileBudget = this.search.budget;
    this.createdAt = this.updatedAt = at;
  }

  static fromLines(lines: readonly string[]): CampaignState {
    const state = new CampaignState(decodeEntry(lines[0], 0));
    state.applyLines(lines.slice(1));
    return state;
  }

  applyLines(lines: readonly string[]): void {
    for (const line of lines) this.apply(decodeEntry(line, this.length));
  }

  apply({ position, at, record }: Entry): void {
    this.expect(position === this.length, `it belongs at ${position + 1}, so records are missing or repeated`);
    switch (record.type) {
      case 'created':
        this.expect(false, 'it creates the campaign a second time');
        break;
      case 'started':
        if (this.ending) this.failuresInARow = 0;
        this.ending = null;
        this.launch = record.launch;
        this.stop = record.stop;
        break;
      case 'budget':
        this.budget = record.budget;
        this.fileBudget = record.fileBudget;
        break;
      case 'proposed':
        this.expect(record.id === this.trials.length + 1, `trial ${record.id} is out of order`);
        this.pending.add(this.addTrial(record.params, 'proposed').id);
        this.proposed++;
        break;
      case 'ended':
        this.expect(this.pending.delete(record.id), `it ends trial ${record.id}, which is not pending`);
        this.endTrial(this.trials[record.id - 1], record.result, record.execution);
        break;
      case 'imported':
        for (const { params, result } of record.results) this.settle(this.addTrial(params, 'observed'), result);
        break;
      case 'closed':
        this.ending = record.ending;
    }
    if (record.type === 'proposed' || record.type === 'ended') this.elapsed += Math.max(0, at - this.updatedAt);
    this.updatedAt = at;
    this.length++;
  }

  pendingTrials(): StoredTrial[] {
    return [...this.pending].map((id) => this.trials[id - 1]);
  }

  /** Whether this outcome is the one that a pending trial waits for. */
  awaits({ id, params }: Outcome): boolean {
    if (!this.pending.has(id)) return false;
    return Object.entries(this.trials[id - 1].params).every(([name, value]) => params[name] === value);
  }

  private expect(condition: boolean, otherwise: string): void {
    if (!condition) throw new DamageError(`Record ${this.length + 1} of the journal is damaged: ${otherwise}.`);
  }

  private addTrial(params: Params, origin: TrialRecord['origin']): StoredTrial {
    const trial: StoredTrial = {
      id: this.trials.length + 1,
      params,
      origin,
      status: 'pending',
      value: null,
      metrics: {},
    };
    this.trials.push(trial);
    return trial;
  }

  private endTrial(trial: StoredTrial, result: TrialResult, execution: Execution): void {
    trial.execution = execution;
    this.settle(trial, result);
    this.evaluations++;
    if (result.status === 'failed') this.failed++;
    this.failuresInARow = result.status === 'failed' ? this.failuresInARow + 1 : 0;
    this.trialsSinceImprovement = this.leaders.includes(trial) ? 0 : this.trialsSinceImprovement + 1;
  }

  private settle(trial: StoredTrial, result: TrialResult): void {
    Object.assign(trial, resultFields(this.search, result));
    if (result.status === 'failed') return;
    const contenders = [...this.leaders, trial];
    const leaders =
      objectiveNames(this.search).length > 1
        ? paretoFront(this.search, contenders)
        : [bestTrial(this.search, contenders)];
    this.leaders = leaders.flatMap((leader) => (leader ? [this.trials[leader.id - 1]] : []));
  }
}

/** The fields of a trial that its result fills in. */
export function resultFields(
  search: SearchOptions,
  result: TrialResult,
): Pick<TrialRecord, 'status' | 'value' | 'metrics' | 'reason'> {
  if (result.status === 'failed') return { status: 'failed', value: null, metrics: {}, reason: result.reason };
  const metrics = Object.fromEntries(Object.entries(result.numbers).filter(([name]) => name !== 'value'));
  return { status: 'completed', value: result.numbers[objectiveNames(search)[0]], metrics };
}
