import type { Trial } from '../../search/types.js';
import { startTimer } from '../../system/timers.js';
import type { Consumer, JobResult } from '../contract.js';

/** The in-process stand-in for BullMQ: first in, first out, and one job at a time per trial. */
export class LocalQueue {
  /** Trials that wait, are delayed or are being handled. */
  private readonly known = new Set<number>();
  private readonly waiting: Trial[] = [];
  private readonly idle = new Set<() => void>();
  private readonly cancelDelays = new Map<number, () => void>();

  add(trial: Trial): void {
    if (this.known.has(trial.id)) return;
    this.known.add(trial.id);
    this.offer(trial);
  }

  clear(): void {
    for (const cancel of this.cancelDelays.values()) cancel();
    this.cancelDelays.clear();
    this.known.clear();
    this.waiting.length = 0;
  }

  consume(handle: (job: unknown) => Promise<JobResult>): Consumer {
    const closing = new AbortController();
    const feeding = this.feed(handle, closing.signal);
    return {
      close: () => {
        closing.abort();
        this.wakeIdle();
        return feeding;
      },
    };
  }

  private async feed(handle: (job: unknown) => Promise<JobResult>, closing: AbortSignal): Promise<void> {
    while (!closing.aborted) {
      const trial = this.waiting.shift();
      if (trial) this.finishJob(trial, await handle(trial));
      else await new Promise<void>((resolve) => this.idle.add(resolve));
    }
  }

  private finishJob(trial: Trial, result: JobResult): void {
    if (result === 'done') this.known.delete(trial.id);
    else if (this.known.has(trial.id)) {
      const cancel = startTimer(result, () => this.offer(trial));
      this.cancelDelays.set(trial.id, cancel);
    }
  }

  private offer(trial: Trial): void {
    this.cancelDelays.delete(trial.id);
    this.waiting.push(trial);
    this.wakeIdle();
  }

  private wakeIdle(): void {
    for (const wake of this.idle) wake();
    this.idle.clear();
  }
}
