import { setMaxListeners } from 'node:events';
import { Wakeup, pause } from '../system/waiting.js';

/** A page that is open and has no request under way makes one within this time. */
const BACK_WITHIN = 2500;

/** The pages that follow a campaign. They rest on an open request, so that they can be told of its end at once. */
export class Audience {
  private requests = 0;
  private answeredAt = -Infinity;
  private readonly ending = new AbortController();
  private readonly allTold = new Wakeup();

  constructor() {
    setMaxListeners(0, this.ending.signal);
  }

  /** Holds a request for news. `closed` resolves once it has been answered, or the page has gone. */
  async rest(milliseconds: number, closed: Promise<unknown>): Promise<void> {
    const { signal } = this.ending;
    let told = false;
    this.requests++;
    void closed.then(() => {
      this.answeredAt = performance.now();
      if (--this.requests === 0 && told) this.allTold.notify();
    });
    await pause(milliseconds, signal);
    told = signal.aborted;
  }

  /** If a page is open, waits until it has had news from after `refresh`. */
  async bidFarewell(refresh: () => Promise<void>): Promise<void> {
    if (this.requests === 0 && performance.now() - this.answeredAt > BACK_WITHIN) return;
    await refresh();
    this.ending.abort();
    await this.allTold.wait(BACK_WITHIN);
  }
}
