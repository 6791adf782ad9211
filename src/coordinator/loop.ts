import type { LeasePollResult } from '../backends/contract.js';
import type { CampaignEnding } from '../campaign/records.js';
import type { CampaignState } from '../campaign/state.js';
import { endingIfDue } from '../campaign/stop-rules.js';
import { resolvesWithin } from '../system/timers.js';
import { Dispatcher, type DispatchSettings } from './dispatch/dispatcher.js';
import { PlannerDriver } from './planning.js';
import { answerRequests } from './steering/answer.js';
import { OutOfSpaceTrials } from './steering/outside-trials.js';

const IDLE_POLL_INTERVAL_MS = 250;
/**
 * While failures are held the loop polls sooner, because a slot that goes idle sends no event, and that may be what
 * decides one. A large fleet is polled less often, as reading its state costs more.
 */
const heldFailuresPollMs = ({ slots }: LeasePollResult) => Math.min(IDLE_POLL_INTERVAL_MS, 50 + slots);

/** The coordinator's main loop: it collects outcomes, proposes trials, records both, and queues the trials. */
export class CoordinatorLoop {
  private readonly state: CampaignState;
  private readonly plannerDriver: PlannerDriver;
  private readonly outOfSpaceTrials: OutOfSpaceTrials;
  private readonly dispatcher: Dispatcher;

  constructor(private readonly settings: DispatchSettings) {
    this.state = settings.journal.state;
    this.plannerDriver = new PlannerDriver(settings);
    this.outOfSpaceTrials = new OutOfSpaceTrials(settings);
    this.dispatcher = new Dispatcher(settings);
  }

  async run(): Promise<void> {
    const { events, lease, withRetry } = this.settings;
    const { dispatcher } = this;
    events.on('recovered', dispatcher.reconcileSoon);
    try {
      await dispatcher.hostWatch.start();
      await this.stayResponsive(this.plannerDriver.saveSnapshot());
      for (let wait = 0; !this.state.ending;) {
        const polled = await withRetry(() => lease.poll(wait));
        await this.step(polled);
        const idleWait = dispatcher.hostWatch.held.size > 0 ? heldFailuresPollMs(polled) : IDLE_POLL_INTERVAL_MS;
        wait = this.trialsToPropose(polled) > 0 ? 0 : idleWait;
      }
      await this.plannerDriver.saveSnapshot();
    } finally {
      events.off('recovered', dispatcher.reconcileSoon);
    }
  }

  /** Runs one round. Outcomes are durable already, so their records can wait to be written with the proposals. */
  private async step(polled: LeasePollResult): Promise<void> {
    const { state, plannerDriver, dispatcher } = this;
    await this.stagePollResult(polled);
    await this.collectOutcomes(await dispatcher.reviewFailures(polled, plannerDriver.searchStatus?.blocked === true));
    await this.outOfSpaceTrials.discardUnclaimed();
    for (const id of state.waiting) {
      if (dispatcher.freeSlots(polled) <= 0) break;
      if (!state.trials[id - 1].outside) this.settings.journal.stage({ type: 'dispatched', id });
    }
    const count = this.trialsToPropose(polled);
    if (count > 0 || (!plannerDriver.searchStatus && polled.stopRequest !== 'now'))
      await this.stayResponsive(plannerDriver.plan(count));

    // The fit report is stored before the ending, so that whoever sees the end also sees the final estimates.
    // A steering command may outdate it again while it is being made.
    let ending = this.dueEnding(polled);
    while (ending && plannerDriver.fitReportIsOutdated) {
      await this.stayResponsive(plannerDriver.stageFitReport());
      ending = this.dueEnding(polled);
    }
    if (ending) this.settings.journal.stage({ type: 'closed', ending });
    await this.commit();
    dispatcher.reportFleet(polled);
    if (ending) return;

    await dispatcher.reconcileIfDue();
    if (plannerDriver.snapshotIsDue) await this.stayResponsive(plannerDriver.saveSnapshot());
    if (plannerDriver.fitReportIsDue(this.trialsToPropose(polled) > 0))
      await this.stayResponsive(plannerDriver.stageFitReport()).then(() => this.commit());
  }

  /** Stages the outcomes first, so that steering requests are answered from a journal that is up to date. */
  private async stagePollResult({ outcomes, requests }: LeasePollResult, plannerIsBusy = false): Promise<void> {
    const { journal } = this.settings;
    await this.collectOutcomes(this.dispatcher.hostWatch.holdFailures(outcomes));
    if (requests.size === 0) return;
    await this.commit();
    await answerRequests(requests, { journal, planning: this.plannerDriver }, plannerIsBusy);
    await this.commit();
  }

  private async collectOutcomes(outcomes: Map<number, string>): Promise<void> {
    const { journal, events } = this.settings;
    if (outcomes.size === 0) return;
    const { vectors, problems } = await journal.stageOutcomes(outcomes);
    this.plannerDriver.addVectors(vectors);
    for (const message of problems) events.emit('warning', { message });
  }

  /** Answers steering requests while the planner is busy, as it may be for much longer than a user should wait. */
  private async stayResponsive(work: Promise<void>): Promise<void> {
    const { lease, withRetry } = this.settings;
    while (!(await resolvesWithin(IDLE_POLL_INTERVAL_MS, work))) {
      const polled = await withRetry(() => lease.poll(0));
      if (polled.requests.size > 0) await this.stagePollResult(polled, true);
    }
  }

  private trialsToPropose(polled: LeasePollResult): number {
    return this.plannerDriver.searchStatus?.blocked ? 0 : this.dispatcher.trialsToPropose(polled);
  }

  private dueEnding(polled: LeasePollResult): CampaignEnding | null {
    const fleet = this.dispatcher.fleetState(polled);
    return endingIfDue(this.state, Date.now(), this.plannerDriver.searchStatus?.limit, polled.stopRequest, fleet);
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
}
