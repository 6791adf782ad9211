// Decides when a running fit's report is renewed. It is made in the planner's thread, which proposes nothing meanwhile.

const MIN_PAUSE_MS = 500;
/** A report is followed by a pause of this many times its own cost, so reports take at most a tenth of the time. */
const PAUSE_PER_COST = 9;

/** All times are milliseconds on one clock. */
export class FitReportSchedule {
  /** Whether the journal has changed in a way that the stored report does not show. */
  isOutdated = true;
  private lastEndedAt: number;
  private pause = MIN_PAUSE_MS;

  constructor(now: number) {
    this.lastEndedAt = now - this.pause;
  }

  /** While slots wait for trials they come first, but only for one more pause, as there may always be some. */
  isDue(now: number, slotsAreWaiting: boolean): boolean {
    return this.isOutdated && now >= this.lastEndedAt + (slotsAreWaiting ? 2 : 1) * this.pause;
  }

  recordReport(startedAt: number, endedAt: number): void {
    this.lastEndedAt = endedAt;
    this.pause = Math.max(MIN_PAUSE_MS, PAUSE_PER_COST * (endedAt - startedAt));
  }
}
