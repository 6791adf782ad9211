import type { View } from './card.js';

/** Off-screen views wait this many milliseconds, so that the page responds to the user first. */
const WAIT = 500;

export type Priority = 'now' | 'soon' | 'none';

/** Draws the views that are out of date, one at a time, so that the page answers the user in between. */
export class RenderScheduler {
  private readonly drawnFrom = new Map<View, unknown[]>();
  private round?: Promise<void>;
  private waiting?: ReturnType<typeof setTimeout>;
  private redrawingTime = 0;

  /** Views with the same priority are drawn in the order given. */
  constructor(
    private readonly views: readonly View[],
    private readonly priorityOf: (view: View, drawnBefore: boolean) => Priority,
  ) {}

  /** Resolves once the views of priority "now" have been drawn. */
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

  private async drawInTurn(priorities: Priority[]): Promise<void> {
    clearTimeout(this.waiting);
    try {
      // Yield first, so that the caller assigns `this.round` before the `finally` below clears it.
      await Promise.resolve();
      for (let view; (view = priorities.map((priority) => this.firstWith(priority)).find(Boolean));) {
        this.render(view);
        await new Promise((resolve) => setTimeout(resolve));
      }
    } finally {
      this.round = undefined;
    }
    if (this.firstWith('soon')) {
      this.waiting = setTimeout(() => void (this.round = this.drawInTurn(['now', 'soon'])), WAIT);
    }
  }

  private firstWith(priority: Priority): View | undefined {
    return this.views.find(
      (view) => this.priorityOf(view, this.drawnFrom.has(view)) === priority && this.isStale(view),
    );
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
