// A scan varies one parameter of a fit's optimum over its range. The plateau is the stretch over which the fit stays
// about as good. The scan finds its edges by bisection, and offers a sample beyond each as the start of a rival basin.
import type { Point } from '../../view.js';
import { CLEAR_DEVIANCE_GAIN, devianceGap, type FitContext, gainOfBlend, squaredChange } from './context.js';
import type { FitScan } from './memory.js';

/** A sample is on the plateau if its deviance is within this of the optimum's. */
const MAX_PLATEAU_DEVIANCE_RISE = 10;
/** A sample is a fair fit if its deviance is within this much per residual of the optimum's. */
const MAX_FAIR_RISE_PER_RESIDUAL = 2;
/** As shares of the range: a gap is always split above `widest`, and below `fine` only if it promises a better fit. */
const GAP_WIDTHS = { widest: 0.35, fine: 1 / 64, finest: 1e-6 };
/** A side of the optimum that is shorter than this share of the range needs no first sample. */
const MIN_SIDE_LENGTH = 0.1;
/** A restart is best where the residuals' squared change is `perResidual` for each, and pointless below `least`. */
const RESTART_CHANGES = { perResidual: 10, least: 25 };
/** Rough outputs promise a better fit in any gap, so a scan with this many samples follows no more promises. */
const MAX_SAMPLES_ON_PROMISE = 24;
const SIDES = [-1, 1];

/** The stretch between two adjacent samples of a scan. A sample is absent where the gap reaches the end of the range. */
interface Gap {
  low?: number;
  high?: number;
  width: number;
}

export class AxisScan {
  private readonly residualCount: number;

  /** `misfits` says that the optimum's residuals do not look like noise. */
  constructor(
    private readonly context: FitContext,
    readonly state: FitScan,
    private readonly misfits: boolean,
  ) {
    this.residualCount = context.view.samples[state.optimum].residuals?.length ?? 1;
  }

  get isFinished(): boolean {
    const { samples } = this.context.view;
    return this.state.samples.every((sample) => samples[sample].status !== 'pending') && !this.nextPoint();
  }

  /** Whether the parameter can move far and leave a fair fit. */
  get isLoose(): boolean {
    return this.state.samples.some((sample) => this.isFair(sample));
  }

  nextPoint(): Point | null {
    const { view } = this.context;
    const { axis, origin } = this.state;
    for (const coordinate of this.hasPlateau ? this.coordinatesInGaps() : this.firstCoordinates()) {
      const point = view.domain.repair(Float64Array.from(origin).with(axis, coordinate));
      if (point && !view.sampleAt(point)) return point;
    }
    return null;
  }

  /** For each side of the optimum that has had no restart, a sample at which the parameter clearly has an effect. */
  restartsOffered(): number[] {
    const { context, state } = this;
    return this.sidesWithout(state.restarts).flatMap((side) => {
      const beyond = state.samples.filter(
        (sample) => this.sideOf(sample) === side && context.merit[sample] < Infinity && !this.isOnPlateau(sample),
      );
      if (!this.hasPlateau) return beyond.filter((sample) => this.isFair(sample));
      const changes = beyond.map((sample) => this.change(state.optimum, sample));
      const largest = Math.max(...changes);
      if (!(largest >= RESTART_CHANGES.least)) return [];
      // The largest change may lie on a second plateau, so the restart is at most halfway to it.
      const wanted = Math.min(RESTART_CHANGES.perResidual * this.residualCount, largest / 4);
      const misses = changes.map((change) => Math.abs(Math.log(change / wanted)));
      return beyond[misses.indexOf(Math.min(...misses))] ?? [];
    });
  }

  private get hasPlateau(): boolean {
    return this.state.flat || this.state.samples.some((sample) => this.isOnPlateau(sample));
  }

  /** Halfway to each end of the range, to find out whether there is a plateau that the slopes did not show. */
  private firstCoordinates(): number[] {
    const own = this.coordinateOf(this.state.optimum);
    const moves = this.sidesWithout(this.state.samples).map((side) => (side < 0 ? -own : 1 - own));
    return moves.filter((move) => Math.abs(move) > MIN_SIDE_LENGTH).map((move) => own + move / 2);
  }

  /** The middle of each gap that needs a sample, or else the end of the range that it reaches. The widest is first. */
  private coordinatesInGaps(): number[] {
    const { optimum, samples } = this.state;
    const sorted = [optimum, ...samples].sort((a, b) => this.coordinateOf(a) - this.coordinateOf(b));
    const edges = [0, ...sorted.map((sample) => this.coordinateOf(sample)), 1];
    return [undefined, ...sorted]
      .map((low, k) => ({ low, high: sorted.at(k), from: edges[k], width: edges[k + 1] - edges[k] }))
      .filter((gap) => this.needsSample(gap))
      .sort((a, b) => b.width - a.width)
      .map(({ low, high, from, width }) => (low === undefined ? 0 : high === undefined ? 1 : from + width / 2));
  }

  private needsSample({ low, high, width }: Gap): boolean {
    const { optimum } = this.state;
    const endsOnPlateau = [low, high].filter((sample) => sample !== undefined && this.isOnPlateau(sample)).length;
    if (endsOnPlateau === 0 || width < GAP_WIDTHS.finest) return false;
    if (low === undefined || high === undefined) return width > GAP_WIDTHS.fine;
    if (width > GAP_WIDTHS.widest || this.promisesBetterFit(low, high)) return true;
    if (width <= GAP_WIDTHS.fine) return false;
    if (endsOnPlateau === 1) return this.change(low, high) > this.residualCount;
    // A misfit may be a narrow feature that the model has put in the wrong place. Moving it leaves the fit as bad, and
    // makes the two ends differ from each other as much as from the optimum.
    const fromOptimum = Math.max(this.change(optimum, low), this.change(optimum, high));
    return this.misfits && this.change(low, high) > Math.max(1, fromOptimum / 2);
  }

  /** Whether a blend of two samples' residuals clearly beats the optimum and both of them. */
  private promisesBetterFit(low: number, high: number): boolean {
    const { context, state } = this;
    if (state.samples.length >= MAX_SAMPLES_ON_PROMISE) return false;
    const gainOf = (a: number, b: number) => gainOfBlend(context, state.optimum, a, b);
    return gainOf(low, high) - Math.max(0, gainOf(low, low), gainOf(high, high)) > CLEAR_DEVIANCE_GAIN;
  }

  private isOnPlateau(sample: number): boolean {
    return devianceGap(this.context, sample, this.state.optimum) < MAX_PLATEAU_DEVIANCE_RISE;
  }

  private isFair(sample: number): boolean {
    return devianceGap(this.context, sample, this.state.optimum) < MAX_FAIR_RISE_PER_RESIDUAL * this.residualCount;
  }

  private change(a: number, b: number): number {
    return squaredChange(this.context, this.state.optimum, a, b);
  }

  private coordinateOf(sample: number): number {
    return this.context.view.samples[sample].point[this.state.axis];
  }

  private sideOf(sample: number): number {
    return Math.sign(this.coordinateOf(sample) - this.coordinateOf(this.state.optimum));
  }

  private sidesWithout(samples: readonly number[]): number[] {
    return SIDES.filter((side) => samples.every((sample) => this.sideOf(sample) !== side));
  }
}
