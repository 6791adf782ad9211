/** Shares one piece of work among all who ask, and rests after it in proportion to what it cost. */
export class Throttle<T> {
  private latest?: Promise<T>;
  private dueAt = 0;

  /** Rests are in milliseconds. */
  constructor(private readonly rest: { least: number; most: number; timesCost: number }) {}

  /** The latest result, or a new one if the rest is over. `urgent` cuts a rest short, but never overlaps work. */
  get(work: () => Promise<T>, urgent = false): Promise<T> {
    const start = performance.now();
    const due = start >= this.dueAt || (urgent && this.dueAt < Infinity);
    if (this.latest && !due) return this.latest;
    const { least, most, timesCost } = this.rest;
    this.dueAt = Infinity;
    return (this.latest = work().finally(() => {
      const end = performance.now();
      this.dueAt = end + Math.min(most, Math.max(least, timesCost * (end - start)));
    }));
  }
}
