import type { View } from './card.js';

/** Views that can wait do so for this many milliseconds, so that they do not hold up the user's first moves. */
const WAIT = 500;

export type Need = 'now' | 'soon' | 'none';

/** Draws the views that are out of date, one at a time, so that the page answers the user in between. */
export class Painter {
  private readonly drawnFrom = new Map<View, unknown[]>();
  private round?: Promise<void>;
  private waiting?: ReturnType<typeof setTimeout>;
  private redrawingTime = 0;

  /** Views with the same need are drawn in the order given. */
  constructor(
    private readonly views: readonly View[],
    private readonly needOf: (view: View, drawnBefore: boolean) => Need,
  ) {}

  /** Resolves once those that are needed now have been drawn. */
  draw(): Promise<void> {
    return (this.round ??= this.drawInTurn(['now']));
  }

  drawAllAtOnce(): void {
    for (const view of this.views) if (this.isStale(view)) this.render(view);
  }

  /** The milliseconds spent on drawing views anew since the last call. */
  takeRedrawingTime(): number {
    const spent = this.redrawingTime;
    this.redrawingTime = 0;
    return spent;
  }

  private async drawInTurn(needs: Need[]): Promise<void> {
    clearTimeout(this.waiting);
    try {
      // So that the caller has noted this round before it can end.
      await Promise.resolve();
      for (let view; (view = needs.map((need) => this.firstWith(need)).find(Boolean));) {
        this.render(view);
        await new Promise((resolve) => setTimeout(resolve));
      }
    } finally {
      this.round = undefined;
    }
    if (this.firstWith('soon')) {
      this.waiting = setTimeout(() => (this.round = this.drawInTurn(['now', 'soon'])), WAIT);
    }
  }

  private firstWith(need: Need): View | undefined {
    return this.views.find((view) => this.needOf(view, this.drawnFrom.has(view)) === need && this.isStale(view));
  }

  private isStale(view: View): boolean {
    const before = this.drawnFrom.get(view);
    return !before || view.inputs().some((input, index) => !Object.is(input, before[index]));
  }

  private render(view: View): void {
    const [again, start] = [this.drawnFrom.has(view), performance.now()];
    this.drawnFrom.set(view, view.inputs());
    view.render();
    if (again) this.redrawingTime += performance.now() - start;
  }
}
