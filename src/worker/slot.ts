import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { Claimant, JobResult, WorkerConnection, AttemptCounts } from '../backends/contract.js';
import type { WithRetry } from '../backends/retry.js';
import type { CampaignEvents } from '../campaign/events.js';
import type { Objective } from '../campaign/objective.js';
import { encodeOutcome, paramsSchema, type TrialResult } from '../campaign/records.js';
import type { Space } from '../search/space/space.js';
import { trialSeed } from '../search/trials/history.js';
import type { Trial } from '../search/types.js';
import type { AttemptResult, Simulator } from '../simulator/contract.js';
import { pause } from '../system/waiting.js';
import type { OutcomeSender } from './outcome-sender.js';

const LONGEST_BACKOFF = 10 * 60_000;
const BLOCKED_DELAY = 2000;
const SIGNAL_LAG = 200;

const jobSchema = z.object({ id: z.int().positive(), params: paramsSchema });

/** What the slots of one worker have in common. */
export interface SlotContext {
  connection: WorkerConnection;
  sender: OutcomeSender;
  withRetry: WithRetry;
  events: CampaignEvents;
  space: Space;
  seed: number;
  rules: Pick<Objective, 'retries' | 'backoff' | 'crashes'>;
  leaseMilliseconds: number;
  drain: AbortSignal;
}

/** Takes one job at a time from claim to outcome. */
export class Slot {
  claimant: Claimant | null = null;
  /** Settles when the simulator is idle. */
  simulation: Promise<unknown> = Promise.resolve();
  private cancellation = new AbortController();
  private blocked = false;

  constructor(
    private readonly name: string,
    private readonly simulator: Simulator,
    private readonly context: SlotContext,
  ) {}

  /** Ends the running attempt, whose trial goes back to the queue at no cost. */
  cancel(): void {
    this.cancellation.abort();
  }

  tail(): string {
    return this.simulator.tail();
  }

  async handle(job: unknown): Promise<JobResult> {
    const { connection, withRetry, leaseMilliseconds } = this.context;
    const trial = this.check(job);
    if (!trial) return 'done';
    const claimant = { trial: trial.id, slot: this.name, token: randomUUID() };
    if (this.cancellation.signal.aborted) this.cancellation = new AbortController();
    const claim = await withRetry(() => connection.claim(claimant, trial.params));
    if (claim.status !== 'claimed') return claim.status === 'held' ? leaseMilliseconds / 4 : 'done';
    this.claimant = claimant;
    try {
      return await this.work(trial, claimant, claim.counts);
    } finally {
      this.claimant = null;
    }
  }

  /** A job that no coordinator of this campaign can have made is dropped; the real one is queued again later. */
  private check(job: unknown): Trial | null {
    try {
      const parsed = jobSchema.safeParse(job);
      if (!parsed.success) throw new Error('it is not a trial');
      return { id: parsed.data.id, params: this.context.space.check(parsed.data.params) };
    } catch (error) {
      this.context.events.emit('warning', { message: `Dropped a job from the queue: ${(error as Error).message}.` });
      return null;
    }
  }

  private async work(trial: Trial, claimant: Claimant, counts: AttemptCounts): Promise<JobResult> {
    const { rules, sender, connection, withRetry, drain } = this.context;
    const startedAt = Date.now();
    const end = async (result: TrialResult, log: string): Promise<JobResult> => {
      const execution = { attempts: counts.attempts, worker: this.name, startedAt, endedAt: Date.now() };
      await sender.deliver({ trial: trial.id, outcome: encodeOutcome({ ...trial, result, execution }), log });
      return 'done';
    };
    const crashedTooOften = `the process that ran it was killed ${rules.crashes} times`;
    if (counts.crashes >= rules.crashes) {
      counts.attempts--;
      return end({ status: 'failed', reason: crashedTooOften }, '');
    }

    const attempt = await this.attempt(trial, counts.attempts);
    const log = attempt.directory ? `${attempt.log.trimEnd()}\n[work directory: ${attempt.directory}]\n` : attempt.log;
    let delay = 0;
    switch (attempt.status) {
      case 'completed':
        return end({ status: 'completed', numbers: attempt.numbers }, log);
      case 'failed':
        if (++counts.failures > rules.retries) return end({ status: 'failed', reason: attempt.reason }, log);
        delay = Math.min(rules.backoff * 2 ** (counts.failures - 1), Math.max(rules.backoff, LONGEST_BACKOFF));
        break;
      case 'killed':
        // Slurm and systemd signal every process of a job. If this worker gets the signal next, it was no crash.
        await pause(SIGNAL_LAG, drain);
        if (drain.aborted || ++counts.crashes < rules.crashes) break;
        return end({ status: 'failed', reason: `${crashedTooOften}; last: ${attempt.reason}` }, log);
      case 'blocked':
        counts.attempts--;
        delay = BLOCKED_DELAY;
        break;
      case 'aborted':
    }
    await withRetry(() => connection.release(claimant, counts, log));
    return delay;
  }

  private async attempt({ id, params }: Trial, attempt: number): Promise<AttemptResult> {
    const { events, seed } = this.context;
    const start = performance.now();
    events.emit('attemptStarted', { trial: id, attempt });
    const request = { trialId: id, attempt, seed: trialSeed(seed, id), params };
    const simulation = this.simulator.run(request, this.cancellation.signal);
    this.simulation = simulation;
    const result = await simulation;
    const { status } = result;
    const reason = 'reason' in result ? result.reason : undefined;
    events.emit('attemptEnded', { trial: id, attempt, status, reason, milliseconds: performance.now() - start });

    if (result.status === 'blocked' && !this.blocked)
      events.emit('paused', { source: this.name, reason: result.reason });
    if (result.status !== 'blocked' && this.blocked) events.emit('recovered', { source: this.name });
    this.blocked = status === 'blocked';
    return result;
  }
}
