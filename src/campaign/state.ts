import type { SearchOptions } from '../search/options/fields.js';
import { parseSearchOptions } from '../search/validation/parse.js';
import { OptionsUpdate } from '../search/trials/updating.js';
import type { Params } from '../search/types.js';
import { DamageError } from './errors.js';
import {
  decodeEntry,
  type CampaignEnding,
  type JournalEntry,
  type JournalRecord,
  type Launch,
  type RecordOf,
  type StopRules,
} from './records.js';
import { TrialTable, type StoredTrial } from './trial-table.js';

export type { StoredTrial };

export interface CampaignUpdate {
  at: number;
  /** How many trials the campaign had before this update. */
  trials: number;
  /** What the update changed, in words, such as "parameters.x.max: 1 -> 2". */
  changes: string[];
}

/** The search options that a `created` or `updated` record defines. */
export function searchOptionsIn({ record }: JournalEntry): SearchOptions {
  if (record.type === 'created' || record.type === 'updated') return parseSearchOptions(record.search);
  throw new DamageError('The journal has lost the record that defines the campaign.');
}

/** The journal's last record of this type. It is found by its text, so that the other lines need not be decoded. */
export function lastEntry(lines: readonly string[], type: JournalRecord['type']): JournalEntry | undefined {
  const start = new RegExp(`^\\{"format":\\d+,"position":\\d+,"at":[^,]+,"record":\\{"type":"${type}"`);
  const position = lines.findLastIndex((line) => start.test(line));
  return position < 0 ? undefined : decodeEntry(lines[position], position);
}

/** A campaign's state, built by applying the records of its journal in order. */
export class CampaignState extends TrialTable {
  readonly name: string;
  readonly createdAt: number;
  readonly updates: CampaignUpdate[] = [];
  /** Settings that the user added, which become trials before any that the strategy chooses. */
  queue: Params[] = [];
  /** For each steering request (such as a discard), by its id: the journal positions of the records that it caused. */
  readonly requests = new Map<string, number[]>();
  /**
   * The ids of the trials that were the best, or on the Pareto front, just before an update of the search options. They
   * may be so again if the update is taken back.
   */
  readonly leadersBeforeUpdates = new Set<number>();

  /** How many records of the journal have been applied. */
  length = 1;
  /** The journal position of the record that holds the campaign's current definition. */
  revision = 0;
  /** The journal position of the last discard, undo, retry or change of the search options, or else 0. */
  lastRewritePosition = 0;
  /** The journal position of the record that last ended the campaign, or 0 if it has never ended. */
  closedAt = 0;
  updatedAt: number;
  budget: number;
  /** The budget in the campaign file when it was last read. Until that changes, a budget from `--budget` stands. */
  fileBudget: number;
  stop: StopRules = {};
  launch: Launch | null = null;
  ending: CampaignEnding | null = null;
  /** The milliseconds for which coordinators had run the campaign, up to the wall-clock time `elapsedAsOf`. */
  elapsed = 0;
  elapsedAsOf: number;
  /** How many trials there were when an update last changed the search options. */
  trialsAtUpdate = 0;
  private latestUpdate: OptionsUpdate | undefined;

  constructor(entry: JournalEntry) {
    const { position, at, record } = entry;
    if (record.type !== 'created' || position !== 0) throw new DamageError('The journal has lost its first record.');
    super(searchOptionsIn(entry));
    this.name = record.name;
    this.budget = this.fileBudget = this.search.budget;
    this.createdAt = this.updatedAt = this.elapsedAsOf = at;
  }

  static fromLines(lines: readonly string[]): CampaignState {
    const state = new CampaignState(decodeEntry(lines[0], 0));
    state.applyLines(lines.slice(1));
    return state;
  }

  /** The milliseconds for which the campaign has run by the time `now`, assuming that it is still running. */
  elapsedAt(now: number): number {
    return this.elapsed + Math.max(0, now - this.elapsedAsOf);
  }

  applyLines(lines: readonly string[]): void {
    for (const line of lines) this.apply(decodeEntry(line, this.length));
  }

  apply(entry: JournalEntry): void {
    const { position, at, record, request } = entry;
    this.expectIntact(position === this.length, `it belongs at ${position + 1}, so records are missing or repeated`);
    switch (record.type) {
      case 'created':
        this.expectIntact(false, 'it creates the campaign a second time');
        break;
      case 'started':
        if (this.ending) this.failuresInARow = 0;
        this.elapsedAsOf = at;
        this.ending = null;
        this.launch = record.launch;
        this.stop = record.stop;
        break;
      case 'budget':
        this.budget = record.budget;
        this.fileBudget = record.fileBudget;
        break;
      case 'proposed': {
        const { id, params, added, manual } = record;
        this.expectIntact(id === this.trials.length + 1, `trial ${id} is out of order`);
        if (added) this.queue.shift();
        this.addPending(params, { ...(added && { added }), ...(manual && { manual, askedAt: at }) });
        break;
      }
      case 'dispatched':
        this.expectIntact(this.waiting.delete(record.id), `it dispatches trial ${record.id}, which is not waiting`);
        break;
      case 'ended':
        this.expectIntact(this.pending.has(record.id), `it ends trial ${record.id}, which is not pending`);
        this.endTrial(this.trials[record.id - 1], record.result, record.execution);
        break;
      case 'imported':
        for (const { params, result } of record.results) this.addKnownResult(params, result);
        break;
      case 'closed':
        this.ending = record.ending;
        this.closedAt = position;
        break;
      case 'unrepeatable':
        this.flagUnrepeatable(record.ids);
        break;
      case 'added':
        this.queue = this.queue.concat(record.settings);
        this.reopenIf(this.proposed < this.budget);
        break;
      case 'updated':
        this.applyUpdate(entry, record);
        break;
      default:
        this.applyCorrection(record);
    }
    if (record.type === 'proposed' || record.type === 'ended')
      [this.elapsed, this.elapsedAsOf] = [this.elapsedAt(at), at];
    if (request !== undefined) this.requests.set(request, [...(this.requests.get(request) ?? []), position]);
    this.updatedAt = at;
    this.length++;
  }

  private applyCorrection(record: RecordOf<'discarded' | 'undiscarded' | 'retried'>): void {
    for (const id of record.ids) {
      this.expectIntact(id <= this.trials.length, `there is no trial ${id}`);
      const trial = this.trials[id - 1];
      if (record.type === 'discarded') {
        Object.assign(trial, { discarded: true }, record.reason !== undefined && { reason: record.reason });
        continue;
      }
      delete trial.discarded;
      if (record.type === 'retried') {
        Object.assign(trial, { status: 'pending', value: null, metrics: {}, reruns: (trial.reruns ?? 0) + 1 });
        delete trial.execution;
        delete trial.vector;
        delete trial.unrepeatable;
        this.latestUpdate?.migrateTrial(trial);
      }
      if (trial.status !== 'pending') continue;
      delete trial.reason;
      this.waiting.add(id);
    }
    if (record.type === 'discarded' && record.queue) this.queue = [];
    this.recount();
    this.lastRewritePosition = this.length;
    this.reopenIf(this.pending.size > 0);
  }

  private applyUpdate(entry: JournalEntry, record: RecordOf<'updated'>): void {
    this.updates.push({ at: entry.at, trials: this.trials.length, changes: record.changes });
    const search = searchOptionsIn(entry);
    this.stop = record.stop;
    this.budget = record.budget;
    this.fileBudget = search.budget;
    this.revision = this.length;
    const addsPosterior = search.posterior === true && !this.search.posterior;
    if (record.sameSearch) this.search = { ...this.search, posterior: search.posterior };
    else this.redefine(search, record);
    // A fit that had converged has not once its posterior is wanted, even if no budget is left to map that.
    this.reopenIf(this.proposed < this.budget || addsPosterior);
  }

  private redefine(search: SearchOptions, record: RecordOf<'updated'>): void {
    for (const { id } of this.leaders) this.leadersBeforeUpdates.add(id);
    this.search = search;
    this.trialsAtUpdate = this.trials.length;
    const update = (this.latestUpdate = new OptionsUpdate(this.search, record.earlier));
    for (const trial of this.trials) update.migrateTrial(trial);
    this.queue = [...update.migrateQueue(this.queue), ...record.settings];
    this.recount();
    for (const { params, result } of record.results) this.addKnownResult(params, result);
    this.trialsSinceImprovement = 0;
    this.lastRewritePosition = this.length;
  }

  /** Marks an ended campaign as stopped if a change has given it work again, so that the user is told to resume. */
  private reopenIf(hasWork: boolean): void {
    if (!hasWork || !this.ending || this.ending.state === 'stopped') return;
    this.ending = { state: 'stopped', reason: `changed after it ${this.ending.state}` };
  }

  private expectIntact(condition: boolean, otherwise: string): void {
    if (!condition) throw new DamageError(`Record ${this.length + 1} of the journal is damaged: ${otherwise}.`);
  }
}
