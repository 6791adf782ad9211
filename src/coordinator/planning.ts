import { inReadBatches, readVectors } from '../backends/read-fit.js';
import type { CampaignEvents } from '../campaign/events.js';
import { decodeFitReport, FIT_ATTACHMENT_NAMES } from '../campaign/fit-report.js';
import type { JournalRecord } from '../campaign/records.js';
import { rewritesHistory } from '../campaign/replay.js';
import { listTrials } from '../campaign/trial-list.js';
import type { Remote } from '../system/thread.js';
import { abortable } from '../system/waiting.js';
import { FitReportSchedule } from './fit-report-schedule.js';
import type { Journal, WriteAccess } from './journal.js';
import type { Plan, Planner, PlanRequest } from './planner.js';

/** The search is saved once resuming would have to replay this much computing time, or this many proposals. */
const MAX_REPLAY_MILLISECONDS = 500;
const MAX_REPLAY_PROPOSALS = 250;

export const PLANNER_MODULE = new URL('./planner.js', import.meta.url);

export interface PlannerDriverSettings extends WriteAccess {
  journal: Journal;
  planner: Remote<Planner>;
  events: CampaignEvents;
  signal: AbortSignal;
}

/**
 * Drives the planner's thread for whoever holds the lease: keeps it in step with the journal, and stores what it makes.
 * Calls must not overlap, but records may be staged while one is under way.
 */
export class PlannerDriver {
  /** Records that the planner has yet to be given. */
  private unsentRecords: JournalRecord[] = [];
  /** The planner's search does not follow from the journal, and must be restored. */
  private needsRestore = true;
  private snapshot: string | null | undefined;
  private workSinceSnapshot = { milliseconds: 0, proposals: Infinity };
  private snapshotCost = 0;
  private lastPlan?: { position: number; plan: Plan };
  private readonly fitReport = new FitReportSchedule(performance.now());

  constructor(private readonly settings: PlannerDriverSettings) {
    settings.journal.onStage = (record) => {
      this.unsentRecords.push(record);
      this.needsRestore ||= rewritesHistory(record);
      this.fitReport.isOutdated ||= rewritesHistory(record) || ['ended', 'imported', 'updated'].includes(record.type);
    };
  }

  /** Whether the search is waiting or has met a stop rule; undefined if it has not seen the latest records. */
  get searchStatus(): Pick<Plan, 'blocked' | 'limit'> | undefined {
    return this.lastPlan?.position === this.settings.journal.state.length ? this.lastPlan.plan : undefined;
  }

  /** Sends residual vectors to the planner without waiting, as it may be busy. It gets them before any later call. */
  addVectors(vectors: Map<string, Float64Array>): void {
    if (vectors.size > 0) this.settings.planner.addVectors(vectors).catch(() => undefined);
  }

  /** Adds up to `count` proposals to the next commit. With `request`, they go to `gpso ask`, not to workers. */
  async plan(count: number, request?: string): Promise<void> {
    const { journal, events } = this.settings;
    const { state } = journal;
    const { length, stop, trialsSinceImprovement } = state;
    const plan = await this.planOrRestart({ count, stop, trialsSinceImprovement, allAtOnce: request !== undefined });
    if (plan.proposals.length > 0) events.emit('planned', { milliseconds: plan.milliseconds });
    if (state.length !== length) {
      // A steering command changed the journal while the search was choosing, so its proposals are dropped.
      this.needsRestore ||= plan.proposals.length > 0;
      return;
    }
    if (plan.unrepeatable.join() !== state.unrepeatable.join())
      journal.stage({ type: 'unrepeatable', ids: [...plan.unrepeatable] });
    for (const record of plan.proposals)
      journal.stage(request === undefined ? record : { ...record, manual: true }, { request });
    this.workSinceSnapshot.milliseconds += plan.milliseconds;
    this.workSinceSnapshot.proposals += plan.proposals.length;
    this.lastPlan = { position: state.length, plan };
  }

  get snapshotIsDue(): boolean {
    const { milliseconds, proposals } = this.workSinceSnapshot;
    return (
      proposals >= MAX_REPLAY_PROPOSALS || milliseconds >= Math.max(MAX_REPLAY_MILLISECONDS, 20 * this.snapshotCost)
    );
  }

  /** Saves the search's memory, so that resuming replays less. Commit every staged record first. */
  async saveSnapshot(): Promise<void> {
    const { planner, journal, lease, withRetry, signal } = this.settings;
    const { length } = journal.state;
    const snapshot = await abortable(planner.snapshot(await this.takeCatchUpRecords(), length), signal);
    const start = performance.now();
    await withRetry(() => lease.saveSnapshot(snapshot));
    this.snapshot = snapshot;
    this.snapshotCost = Math.min(performance.now() - start, MAX_REPLAY_MILLISECONDS);
    this.workSinceSnapshot = { milliseconds: 0, proposals: 0 };
  }

  get fitReportIsOutdated(): boolean {
    return this.settings.journal.state.search.goal === 'fit' && this.fitReport.isOutdated;
  }

  fitReportIsDue(slotsAreWaiting: boolean): boolean {
    return this.fitReportIsOutdated && this.fitReport.isDue(performance.now(), slotsAreWaiting);
  }

  /** Adds a new fit report to the next commit. A fault in making it only warns, as the trials matter more. */
  async stageFitReport(): Promise<void> {
    const { planner, journal, events, signal } = this.settings;
    this.fitReport.isOutdated = false;
    const records = await this.takeCatchUpRecords();
    const start = performance.now();
    try {
      const attachments = await abortable(planner.fit(records), signal);
      for (const attachment of attachments) journal.attach(attachment);
      const report = decodeFitReport(attachments.find(({ name }) => name === FIT_ATTACHMENT_NAMES.report)?.text);
      events.emit('fitReported', { report });
    } catch (error) {
      signal.throwIfAborted();
      events.emit('warning', { message: `The estimates could not be worked out: ${String(error)}` });
    }
    this.fitReport.recordReport(start, performance.now());
  }

  /** A fault in the strategy would come back on every resume, so the strategy starts afresh from the trials. */
  private async planOrRestart(request: PlanRequest): Promise<Plan> {
    const { planner, journal, events, signal } = this.settings;
    const records = await this.takeCatchUpRecords();
    try {
      return await abortable(planner.plan(records, request), signal);
    } catch (error) {
      signal.throwIfAborted();
      events.emit('warning', { message: `The strategy failed, and starts again from the trials: ${String(error)}` });
      const { search, budget, trials, queue, trialsAtUpdate } = journal.state;
      this.unsentRecords = [];
      await abortable(planner.restart({ search, budget, trials, queue, trialsAtUpdate }), signal);
      this.workSinceSnapshot.proposals = Infinity;
      return abortable(planner.plan([], request), signal);
    }
  }

  /** Returns the records that bring the planner to where the journal is at the moment of this call. */
  private async takeCatchUpRecords(): Promise<JournalRecord[]> {
    const records = this.unsentRecords.splice(0);
    if (!this.needsRestore) return records;
    this.needsRestore = false;
    const { store, planner, journal, events, withRetry, signal } = this.settings;
    const lines = journal.allLines();
    if (this.snapshot === undefined) {
      await this.loadVectors();
      this.snapshot = await withRetry(() => store.readSnapshot());
    }
    const problem = await abortable(planner.restore(lines, this.snapshot), signal);
    if (problem) events.emit('warning', { message: `Resuming from the journal alone. ${problem}` });
    this.workSinceSnapshot.proposals = Infinity;
    return [];
  }

  private async loadVectors(): Promise<void> {
    const { store, planner, journal, events, withRetry, signal } = this.settings;
    const references = [...journal.state.residualsByDigest.values()];
    if (references.length === 0) return;
    // Trials that end while this waits bring their own vectors.
    const expected = journal.state.trials.flatMap(({ id, vector, discarded }) =>
      vector && !discarded ? { id, digest: vector.digest } : [],
    );
    const known = await abortable(planner.knownVectors(), signal);
    for (const batch of inReadBatches(references.filter(({ digest }) => !known.has(digest)))) {
      const vectors = await withRetry(() => readVectors(store, batch));
      for (const digest of vectors.keys()) known.add(digest);
      await abortable(planner.addVectors(vectors), signal);
    }
    const lost = expected.filter(({ digest }) => !known.has(digest));
    if (lost.length === 0) return;
    const which = `The residuals of ${listTrials(lost.map(({ id }) => id))} are missing or damaged`;
    events.emit('warning', { message: `${which}, so only the misfit is used. "gpso retry" runs such trials again.` });
  }
}
