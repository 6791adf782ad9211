import { StoreUnavailable, type JobResult, type WorkerConnection, type Phase } from '../backends/contract.js';
import { createRetry } from '../backends/retry.js';
import { Space } from '../search/space/space.js';
import { startTimer } from '../system/timers.js';
import { abortable, Wakeup, bestEffort, untilAborted } from '../system/waiting.js';
import { OutcomeSender } from './outcome-sender.js';
import type { WorkerSettings } from './settings.js';
import { Slot } from './slot.js';
import { UnsentOutcomes } from './unsent-outcomes.js';

const LONGEST_HEARTBEAT = 1000;
const LOG_EVERY = 3000;
/** How long a worker that is leaving still tries to reach storage. */
const SHUTDOWN_TIMEOUT = 3000;

/** Joins a running campaign, feeds its jobs to the slots and sends heartbeats, until it ends or the worker drains. */
export class WorkerLoop {
  private readonly connection: WorkerConnection;
  private readonly sender: OutcomeSender;
  private readonly slots: Slot[];
  private readonly activeJobs = new Set<Promise<unknown>>();
  private readonly sentLogs = new Map<Slot, { log: string; at: number }>();
  private readonly heartbeatDue = new Wakeup();
  /** Aborted when the campaign has ended, or storage has failed permanently. */
  private readonly ended = new AbortController();
  /** Ends every wait for storage. */
  private readonly closed = new AbortController();
  private acceptingJobs = true;
  private phase: Phase | null = 'running';
  private failure: Error | undefined;

  constructor(
    private readonly settings: WorkerSettings,
    incarnation: string,
  ) {
    const { store, id, leaseMilliseconds, events, search, rules, simulators, unsentFolder, drain } = settings;
    const connection = (this.connection = store.join(incarnation, { id, leaseMilliseconds }));
    const withRetry = createRetry('worker', events, this.closed.signal);
    const sender = (this.sender = new OutcomeSender(
      connection,
      new UnsentOutcomes(unsentFolder, incarnation),
      withRetry,
      events,
    ));
    const space = new Space(search);
    const context = {
      connection,
      sender,
      withRetry,
      events,
      space,
      seed: search.seed,
      rules,
      leaseMilliseconds,
      drain,
    };
    this.slots = simulators.map((simulator, index) => new Slot(`${id}/${index + 1}`, simulator, context));
  }

  /** Returns the campaign's phase: still `running` if the worker was told to drain, and null if it is gone. */
  async run(): Promise<Phase | null> {
    const { events, drain } = this.settings;
    await abortable(this.sender.deliverLeftovers(), drain).catch((error: unknown) => {
      if (!drain.aborted) throw error;
    });
    const consumers = this.slots.map((slot) => this.connection.consume((job) => this.take(slot, job)));
    const heartbeats = this.sendHeartbeats();
    events.emit('workerJoined', { slots: this.slots.length });
    await untilAborted(drain, this.ended.signal);

    this.acceptingJobs = false;
    this.heartbeatDue.notify();
    const consumersClosed = Promise.allSettled(consumers.map((consumer) => consumer.close()));
    if (!this.ended.signal.aborted) await this.waitOutGrace();
    for (const slot of this.slots) slot.cancel();
    await Promise.all(this.slots.map((slot) => slot.simulation));
    await bestEffort(consumersClosed, SHUTDOWN_TIMEOUT);
    this.closed.abort();
    this.heartbeatDue.notify();
    await Promise.all([heartbeats, ...this.activeJobs]);
    await bestEffort(this.connection.leave(), LONGEST_HEARTBEAT);
    if (this.failure) throw this.failure;
    return this.phase;
  }

  private take(slot: Slot, job: unknown): Promise<JobResult> {
    if (!this.acceptingJobs) return Promise.resolve(0);
    const handled = slot.handle(job).catch((error: unknown) => {
      this.fail(error);
      return 0;
    });
    this.activeJobs.add(handled);
    return handled.finally(() => this.activeJobs.delete(handled));
  }

  private async waitOutGrace(): Promise<void> {
    const { grace, events, dismiss = this.ended.signal } = this.settings;
    if (dismiss.aborted) return;
    events.emit('workerDraining', { running: this.activeJobs.size, grace });
    const done = new AbortController();
    const cancelTimer = startTimer(grace, () => done.abort());
    void Promise.all(this.activeJobs).then(() => done.abort());
    await untilAborted(done.signal, this.ended.signal, dismiss);
    cancelTimer();
  }

  private async sendHeartbeats(): Promise<void> {
    const interval = Math.min(LONGEST_HEARTBEAT, this.settings.leaseMilliseconds / 10);
    while (!this.closed.signal.aborted) {
      await abortable(this.heartbeat(), this.closed.signal).catch((error: unknown) => {
        if (!(error instanceof StoreUnavailable)) this.fail(error);
      });
      await this.heartbeatDue.wait(interval);
    }
  }

  private async heartbeat(): Promise<void> {
    const claims = this.slots.flatMap((slot) => (slot.claimant ? [{ ...slot.claimant, log: this.newLog(slot) }] : []));
    // A draining worker counts only its busy slots, so that the others' slots stay filled.
    const { phase, unwanted } = await this.connection.heartbeat(
      this.acceptingJobs ? this.slots.length : claims.length,
      claims,
    );
    for (const slot of this.slots) if (slot.claimant && unwanted.includes(slot.claimant.trial)) slot.cancel();
    if (phase === 'running' || this.ended.signal.aborted) return;
    this.phase = phase;
    this.ended.abort();
  }

  private newLog(slot: Slot): string | undefined {
    const sent = this.sentLogs.get(slot) ?? { log: '', at: -Infinity };
    const [log, at] = [slot.tail(), performance.now()];
    if (log === sent.log || at - sent.at < LOG_EVERY) return undefined;
    this.sentLogs.set(slot, { log, at });
    return log;
  }

  private fail(error: unknown): void {
    if (this.closed.signal.aborted) return;
    this.failure ??= error as Error;
    this.ended.abort();
  }
}
