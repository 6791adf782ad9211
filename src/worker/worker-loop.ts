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
const LAST_CHANCE = 3000;

/** A worker's time with one running campaign, from joining it to leaving it. */
export class WorkerLoop {
  private readonly membership: WorkerConnection;
  private readonly courier: OutcomeSender;
  private readonly slots: Slot[];
  private readonly inHand = new Set<Promise<unknown>>();
  private readonly sentLogs = new Map<Slot, { log: string; at: number }>();
  private readonly beatNow = new Wakeup();
  /** The campaign runs no more, or storage has refused for good. */
  private readonly over = new AbortController();
  /** Ends every wait for storage. */
  private readonly gone = new AbortController();
  private taking = true;
  private phase: Phase | null = 'running';
  private failure: Error | undefined;

  constructor(
    private readonly settings: WorkerSettings,
    incarnation: string,
  ) {
    const { store, id, leaseMilliseconds, events, search, rules, simulators, unsentFolder, drain } = settings;
    const membership = (this.membership = store.join(incarnation, { id, leaseMilliseconds }));
    const withRetry = createRetry('worker', events, this.gone.signal);
    const courier = (this.courier = new OutcomeSender(
      membership,
      new UnsentOutcomes(unsentFolder, incarnation),
      withRetry,
      events,
    ));
    const space = new Space(search);
    const place = { membership, courier, withRetry, events, space, seed: search.seed, rules, leaseMilliseconds, drain };
    this.slots = simulators.map((simulator, index) => new Slot(`${id}/${index + 1}`, simulator, place));
  }

  /** Returns the campaign's phase: still `running` if the worker was told to drain, and null if it is gone. */
  async run(): Promise<Phase | null> {
    const { events, drain } = this.settings;
    await abortable(this.courier.deliverLeftovers(), drain).catch((error: unknown) => {
      if (!drain.aborted) throw error;
    });
    const consumers = this.slots.map((slot) => this.membership.consume((job) => this.take(slot, job)));
    const beating = this.keepBeating();
    events.emit('workerJoined', { slots: this.slots.length });
    await untilAborted(drain, this.over.signal);

    this.taking = false;
    this.beatNow.notify();
    const closed = Promise.allSettled(consumers.map((consumer) => consumer.close()));
    if (!this.over.signal.aborted) await this.waitOutGrace();
    for (const slot of this.slots) slot.cancel();
    await Promise.all(this.slots.map((slot) => slot.simulation));
    await bestEffort(closed, LAST_CHANCE);
    this.gone.abort();
    this.beatNow.notify();
    await Promise.all([beating, ...this.inHand]);
    await bestEffort(this.membership.leave(), LONGEST_HEARTBEAT);
    if (this.failure) throw this.failure;
    return this.phase;
  }

  private take(slot: Slot, job: unknown): Promise<JobResult> {
    if (!this.taking) return Promise.resolve(0);
    const handled = slot.handle(job).catch((error: unknown) => {
      this.fail(error);
      return 0;
    });
    this.inHand.add(handled);
    return handled.finally(() => this.inHand.delete(handled));
  }

  private async waitOutGrace(): Promise<void> {
    const { grace, events, dismiss = this.over.signal } = this.settings;
    if (dismiss.aborted) return;
    events.emit('workerDraining', { running: this.inHand.size, grace });
    const done = new AbortController();
    const cancelTimer = startTimer(grace, () => done.abort());
    void Promise.all(this.inHand).then(() => done.abort());
    await untilAborted(done.signal, this.over.signal, dismiss);
    cancelTimer();
  }

  private async keepBeating(): Promise<void> {
    const interval = Math.min(LONGEST_HEARTBEAT, this.settings.leaseMilliseconds / 10);
    while (!this.gone.signal.aborted) {
      await abortable(this.beat(), this.gone.signal).catch((error: unknown) => {
        if (!(error instanceof StoreUnavailable)) this.fail(error);
      });
      await this.beatNow.wait(interval);
    }
  }

  private async beat(): Promise<void> {
    const claims = this.slots.flatMap((slot) => (slot.claimant ? [{ ...slot.claimant, log: this.newLog(slot) }] : []));
    // A draining worker counts only its busy slots, so that the others' slots stay filled.
    const { phase, unwanted } = await this.membership.heartbeat(
      this.taking ? this.slots.length : claims.length,
      claims,
    );
    for (const slot of this.slots) if (slot.claimant && unwanted.includes(slot.claimant.trial)) slot.cancel();
    if (phase === 'running' || this.over.signal.aborted) return;
    this.phase = phase;
    this.over.abort();
  }

  private newLog(slot: Slot): string | undefined {
    const sent = this.sentLogs.get(slot) ?? { log: '', at: -Infinity };
    const [log, at] = [slot.tail(), performance.now()];
    if (log === sent.log || at - sent.at < LOG_EVERY) return undefined;
    this.sentLogs.set(slot, { log, at });
    return log;
  }

  private fail(error: unknown): void {
    if (this.gone.signal.aborted) return;
    this.failure ??= error as Error;
    this.over.abort();
  }
}
