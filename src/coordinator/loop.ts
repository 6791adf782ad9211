import type { PollResult } from '../backends/contract.js';
import type { CampaignEnding } from '../campaign/records.js';
import type { CampaignState } from '../campaign/state.js';
import { allowance, reasonToEnd } from '../campaign/stop-rules.js';
import { within } from '../system/timers.js';
import { Planning, type PlanningSettings } from './planning.js';
import { answerRequests } from './steering/answer.js';
import { OutsideTrials } from './steering/outside-trials.js';
import { STOPPED } from './stopping.js';

const IDLE_WAIT = 250;

export interface LoopSettings extends PlanningSettings {
  /** How many trials to keep open; by default, one per live worker slot. */
  parallel?: number;
  reconcileEvery: number;
  /** Ends the proposing; outcomes are still collected. */
  hold: AbortSignal;
}

/** Collect, propose, record, dispatch: what a coordinator does for as long as it holds the lease. */
export class Loop {
  private readonly state: CampaignState;
  private readonly planning: Planning;
  private readonly outside: OutsideTrials;
  private reconciledAt = performance.now();
  private fleet = '';

  constructor(private readonly settings: LoopSettings) {
    this.state = settings.journal.state;
    this.planning = new Planning(settings);
    this.outside = new OutsideTrials(settings);
  }

  async run(): Promise<void> {
    const { events, lease, withRetry } = this.settings;
    const reconcileSoon = () => (this.reconciledAt = -Infinity);
    events.on('recovered', reconcileSoon);
    try {
      await this.stayResponsive(this.planning.saveSnapshot());
      for (let wait = 0; !this.state.ending;) {
        const polled = await withRetry(() => lease.poll(wait));
        await this.step(polled);
        wait = this.wanted(polled) > 0 ? 0 : IDLE_WAIT;
      }
      await this.planning.saveSnapshot();
    } finally {
      events.off('recovered', reconcileSoon);
    }
  }

  /** Outcomes are durable already, so their records can share one write with the proposals that they lead to. */
  private async step(polled: PollResult): Promise<void> {
    const { state, planning } = this;
    await this.receive(polled);
    await this.outside.withdrawIdle();
    for (const id of state.waiting) {
      if (this.freeSlots(polled) <= 0) break;
      if (!state.trials[id - 1].outside) this.settings.journal.stage({ type: 'dispatched', id });
    }
    const count = this.wanted(polled);
    if (count > 0 || (!planning.findings && polled.stopRequest !== 'now'))
      await this.stayResponsive(planning.plan(count));

    // The report goes first, so that whoever sees the end also sees the final estimates.
    if (this.ending(polled) && planning.fitReportIsOutdated) await this.stayResponsive(planning.stageFitReport());
    const ending = this.ending(polled);
    if (ending) this.settings.journal.stage({ type: 'closed', ending });
    await this.commit();
    this.reportFleet(polled.slots);
    if (ending) return;

    await this.reconcileIfDue();
    if (planning.snapshotIsDue) await this.stayResponsive(planning.saveSnapshot());
    if (planning.fitReportIsDue) await this.stayResponsive(planning.stageFitReport()).then(() => this.commit());
  }

  /** Stages the outcomes. Requests are answered at once, each on a journal that has every stored outcome. */
  private async receive({ outcomes, requests }: PollResult, plannerIsBusy = false): Promise<void> {
    const { store, journal, events } = this.settings;
    if (outcomes.size > 0) {
      const { vectors, problems } = await journal.collect(store, outcomes);
      this.planning.addVectors(vectors);
      for (const message of problems) events.emit('warning', { message });
    }
    if (requests.size === 0) return;
    await this.commit();
    await answerRequests(requests, { journal, planning: this.planning }, plannerIsBusy);
    await this.commit();
  }

  /** Answers steering requests while the planner is busy, as it may be for much longer than a user should wait. */
  private async stayResponsive(work: Promise<void>): Promise<void> {
    const { lease, withRetry } = this.settings;
    while (!(await within(IDLE_WAIT, work))) {
      const polled = await withRetry(() => lease.poll(0));
      if (polled.requests.size > 0) await this.receive(polled, true);
    }
  }

  private freeSlots({ slots, stopRequest }: PollResult): number {
    const { parallel, hold } = this.settings;
    // With no worker, one trial waits in the queue, which lets an autoscaler start from zero.
    return stopRequest || hold.aborted ? 0 : (parallel ?? Math.max(1, slots)) - this.state.dispatched;
  }

  /** How many trials to propose now. */
  private wanted(polled: PollResult): number {
    if (this.planning.findings?.blocked) return 0;
    return Math.max(0, Math.min(this.freeSlots(polled), allowance(this.state, Date.now())));
  }

  private ending({ slots, stopRequest }: PollResult): CampaignEnding | null {
    const { state } = this;
    const { findings } = this.planning;
    if (state.pending.size > 0) {
      return stopRequest === 'now' || (stopRequest && (slots === 0 || state.dispatched === 0)) ? STOPPED : null;
    }
    if (!findings && !stopRequest) return null;
    return reasonToEnd(state, Date.now(), findings?.limit ?? null) ?? (stopRequest && STOPPED);
  }

  private async commit(): Promise<void> {
    const { journal, events } = this.settings;
    const { state } = this;
    if (!journal.hasChanges) return;
    for (const record of await journal.commit({ phase: state.ending?.state, clearStopRequest: !!state.ending })) {
      if (record.type === 'ended') events.emit('trialEnded', { trial: state.trials[record.id - 1], state });
      else if (record.type === 'proposed') events.emit('trialProposed', { trial: state.trials[record.id - 1] });
      else if (record.type !== 'closed' && record.type !== 'dispatched') events.emit('changed', { record, state });
    }
  }

  /** Now and then every pending trial is offered again, in case the queue has lost it. */
  private async reconcileIfDue(): Promise<void> {
    const { journal, lease, withRetry, reconcileEvery } = this.settings;
    if (performance.now() - this.reconciledAt < reconcileEvery) return;
    this.reconciledAt = performance.now();
    await withRetry(() => lease.dispatch(journal.jobsFor(this.state.pending)));
  }

  private reportFleet(slots: number): void {
    const busy = Math.min(slots, this.state.dispatched);
    if (this.fleet !== `${busy}/${slots}`) this.settings.events.emit('fleet', { slots, busy });
    this.fleet = `${busy}/${slots}`;
  }
}
