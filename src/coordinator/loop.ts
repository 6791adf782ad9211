import type { Lease, PollResult } from '../backends/contract.js';
import type { WithRetry } from '../backends/retry.js';
import type { CampaignEvents } from '../campaign/events.js';
import type { CampaignEnding, JournalRecord } from '../campaign/records.js';
import type { CampaignState, StoredTrial } from '../campaign/state.js';
import { reasonToEnd } from '../campaign/stop-rules.js';
import type { Remote } from '../system/thread.js';
import { abortable } from '../system/waiting.js';
import { collect, type Collected } from './collect.js';
import type { Journal } from './journal.js';
import type { Planner } from './planner.js';
import { STOPPED } from './stopping.js';

const IDLE_WAIT = 250;
/** A snapshot is taken once replaying from the last one would take this long, or this many proposals. */
const REPLAY_MILLISECONDS = 500;
const REPLAY_PROPOSALS = 250;

export interface LoopSettings {
  lease: Lease;
  journal: Journal;
  planner: Remote<Planner>;
  events: CampaignEvents;
  withRetry: WithRetry;
  /** How many trials to keep open; by default, one per live worker slot. */
  parallel?: number;
  reconcileEvery: number;
  /** Ends the proposing; outcomes are still collected. */
  hold: AbortSignal;
  signal: AbortSignal;
}

/** Collect, propose, record, dispatch: what a coordinator does for as long as it holds the lease. */
export class Loop {
  private readonly state: CampaignState;
  /** Records that the planner has yet to learn of. */
  private unsentRecords: JournalRecord[] = [];
  /** The strategy had nothing to propose, and no outcome has arrived since. */
  private nothingToPropose = false;
  private reconciledAt = performance.now();
  private sinceSnapshot = { milliseconds: 0, proposals: 0 };
  private snapshotCost = 0;
  private fleet = '';

  constructor(private readonly settings: LoopSettings) {
    this.state = settings.journal.state;
  }

  async run(): Promise<void> {
    const { events, lease, withRetry } = this.settings;
    const reconcileSoon = () => (this.reconciledAt = -Infinity);
    events.on('recovered', reconcileSoon);
    try {
      await this.saveSnapshot();
      for (let wait = 0; !this.state.ending;) {
        const polled = await withRetry(() => lease.poll(wait));
        await this.step(polled);
        wait = this.mayPropose(polled) ? 0 : IDLE_WAIT;
      }
    } finally {
      events.off('recovered', reconcileSoon);
    }
  }

  /** Outcomes are durable already, so their records can share one write with the proposal that they lead to. */
  private async step(polled: PollResult): Promise<void> {
    const { journal, events } = this.settings;
    const collected = collect(this.state, polled.outcomes);
    for (const record of collected.records) this.stage(record);
    if (collected.records.length > 0) this.nothingToPropose = false;
    const proposed = this.mayPropose(polled) ? await this.propose() : [];
    const ending = this.ending(polled);
    if (ending) this.stage({ type: 'closed', ending });

    const opened = [...collected.opened, ...proposed];
    if (ending || opened.length + collected.settled.length > 0) {
      await journal.commit({ settled: collected.settled, opened, phase: ending?.state, clearStopRequest: !!ending });
    }
    if (!ending) await this.reconcileIfDue();
    this.report(collected, polled.slots);
    for (const trial of proposed) events.emit('trialProposed', { trial });
    if (ending || this.snapshotIsDue()) await this.saveSnapshot();
  }

  private stage(record: JournalRecord): void {
    this.settings.journal.stage(record);
    this.unsentRecords.push(record);
  }

  private mayPropose({ slots, stopRequest }: PollResult): boolean {
    const { parallel, hold } = this.settings;
    // With no worker, one trial waits in the queue, which lets an autoscaler start from zero.
    const room = this.state.pending.size < (parallel ?? Math.max(1, slots));
    return (
      room && !this.nothingToPropose && !stopRequest && !hold.aborted && !reasonToEnd(this.state, Date.now(), false)
    );
  }

  private async propose(): Promise<StoredTrial[]> {
    const { events, signal } = this.settings;
    const { trial, milliseconds } = await abortable(this.plan(), signal);
    events.emit('planned', { milliseconds });
    this.sinceSnapshot.milliseconds += milliseconds;
    this.nothingToPropose = trial === null;
    if (!trial) return [];
    this.sinceSnapshot.proposals++;
    this.stage({ type: 'proposed', id: trial.id, params: trial.params });
    return this.state.trials.slice(-1);
  }

  /** A fault in the strategy would come back on every resume, so the strategy starts afresh from the trials. */
  private async plan(): Promise<ReturnType<Planner['propose']>> {
    const { planner, events, signal } = this.settings;
    try {
      return await planner.propose(this.unsentRecords.splice(0));
    } catch (error) {
      signal.throwIfAborted();
      events.emit('warning', { message: `The strategy failed, and starts again from the trials: ${String(error)}` });
      const { search, budget, trials } = this.state;
      await planner.restart({ search, budget, trials });
      this.sinceSnapshot.proposals = Infinity;
      return planner.propose([]);
    }
  }

  private ending({ slots, stopRequest }: PollResult): CampaignEnding | null {
    if (this.state.pending.size > 0) return stopRequest === 'now' || (stopRequest && slots === 0) ? STOPPED : null;
    return reasonToEnd(this.state, Date.now(), this.nothingToPropose) ?? (stopRequest && STOPPED);
  }

  /** Now and then every pending trial is offered again, in case the queue has lost it. */
  private async reconcileIfDue(): Promise<void> {
    const { lease, withRetry, reconcileEvery } = this.settings;
    if (performance.now() - this.reconciledAt < reconcileEvery) return;
    this.reconciledAt = performance.now();
    await withRetry(() => lease.dispatch(this.state.pendingTrials()));
  }

  private report({ records }: Collected, slots: number): void {
    const { state, settings } = this;
    for (const { id } of records) settings.events.emit('trialEnded', { trial: state.trials[id - 1], state });
    const busy = Math.min(slots, state.pending.size);
    if (this.fleet !== `${busy}/${slots}`) settings.events.emit('fleet', { slots, busy });
    this.fleet = `${busy}/${slots}`;
  }

  private snapshotIsDue(): boolean {
    const { milliseconds, proposals } = this.sinceSnapshot;
    return proposals >= REPLAY_PROPOSALS || milliseconds >= Math.max(REPLAY_MILLISECONDS, 20 * this.snapshotCost);
  }

  private async saveSnapshot(): Promise<void> {
    const { planner, lease, withRetry, signal } = this.settings;
    const snapshot = await abortable(planner.snapshot(this.unsentRecords.splice(0), this.state.length), signal);
    const start = performance.now();
    await withRetry(() => lease.saveSnapshot(snapshot));
    this.snapshotCost = Math.min(performance.now() - start, REPLAY_MILLISECONDS);
    this.sinceSnapshot = { milliseconds: 0, proposals: 0 };
  }
}
