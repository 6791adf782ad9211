// A descent stops where a parameter has no effect, although a better fit may lie beyond that plateau. This file decides
// which parameters of the lead basin's optimum are scanned, and which of the scans' samples start a rival basin.
import { matrixTimesVector } from '../../../linalg/products.js';
import { dot } from '../../../linalg/vectors.js';
import { replicateStep } from '../../basins/noise-test.js';
import type { Step } from '../../samples/context.js';
import type { ResidualModel } from '../../surrogates/residual/residual-model.js';
import type { Point } from '../../view.js';
import { AxisScan } from './axis-scan.js';
import { restartsForMisfit } from './confirmations.js';
import { CLEAR_DEVIANCE_GAIN, devianceGap, type FitContext, residualModelAt, squaredChange } from './context.js';
import type { FitMemory, FitScan } from './memory.js';

/** A parameter is flat if its standard error, with the others held fixed, exceeds this share of its range. */
const MIN_FLAT_STANDARD_ERROR = 0.2;
/** A step was on a plateau if its squared change was below this share of what the slope at the optimum would give. */
const MAX_PLATEAU_CHANGE_SHARE = 0.01;
/** The scans' origin lies at most this share of a range further from a bound than the optimum. */
const MAX_MOVE_OFF_BOUND = 0.1;
const MAX_RESTARTS_PER_OPTIMUM = 4;
/** Noise makes every gap of a scan look worth a sample, so it is tested for once a scan has this many. */
const SCAN_SAMPLES_BEFORE_NOISE_TEST = 10;

export interface ScanRestart {
  start: number;
  /** The axis that the scan varied. */
  axis: number;
}

/** The standard error along each axis of a model, in the unit cube, if the other parameters are held fixed. */
function conditionalErrors({ frame, informationMatrix, resolution }: ResidualModel): Map<number, number> {
  const curvature = (step: Float64Array) => Math.abs(dot(step, matrixTimesVector(informationMatrix, step)));
  return new Map(frame.axes.map((axis, k) => [axis, Math.sqrt(resolution / curvature(frame.stepAlong(k)))]));
}

/** The scans through one optimum. It changes the memory that it is given. */
export class OptimumScans {
  constructor(
    private readonly context: FitContext,
    private readonly memory: FitMemory,
    private readonly optimum: number,
  ) {
    const isSameFit = ({ optimum: before }: FitScan) =>
      Math.max(devianceGap(context, before, optimum), squaredChange(context, optimum, before, optimum)) <=
      CLEAR_DEVIANCE_GAIN;
    // Noise hides the small changes that scans look for. A clearly different fit needs scans of its own.
    memory.scans = context.noiseStatus === 'noisy' ? [] : memory.scans.filter(isSameFit);
  }

  /** Opens a scan of each flat parameter, or of every parameter if there is other reason to doubt the optimum. */
  open(): void {
    const { context, memory, optimum } = this;
    const model = context.noiseStatus === 'noisy' ? null : residualModelAt(context, optimum);
    if (!model) return;
    const errors = conditionalErrors(model);
    const isInDoubt = this.misfits || this.startedOnPlateau(errors);
    const origin = this.originOffBounds(errors);
    for (const [axis, error] of [...errors].sort(([, a], [, b]) => b - a || 0)) {
      const flat = error > MIN_FLAT_STANDARD_ERROR;
      const known = memory.scans.find((scan) => scan.axis === axis);
      if (known) known.flat ||= flat;
      else if (flat || isInDoubt) memory.scans.push({ optimum, axis, origin, flat, samples: [], restarts: [] });
    }
  }

  /** Whether no scan has a sample to propose or to wait for, or a restart to offer. */
  get areFinished(): boolean {
    return this.scans.every(({ isFinished }) => isFinished) && !this.nextRestart();
  }

  nextStep(): Step | null {
    for (const scan of this.scans) {
      const point = scan.nextPoint();
      if (!point) continue;
      const replicate = scan.state.samples.length >= SCAN_SAMPLES_BEFORE_NOISE_TEST && replicateStep(this.context);
      if (replicate) return replicate;
      scan.state.samples.push(this.context.view.samples.length);
      return { point, purpose: 'global' };
    }
    return null;
  }

  /** Chooses where the next rival basin starts, and records it. */
  takeRestart(): ScanRestart | undefined {
    const next = this.nextRestart();
    next?.scan.restarts.push(next.start);
    return next && { start: next.start, axis: next.scan.axis };
  }

  /** The optimum with its loose parameters taken from `point`. Null unless several are, as a scan covers one alone. */
  withLooseParametersOf(point: Point): Point | null {
    const { view } = this.context;
    const loose = this.scans.filter(({ isLoose }) => isLoose).map(({ state }) => state.axis);
    if (loose.length < 2) return null;
    const own = view.samples[this.optimum].point;
    const mixed = view.domain.repair(own.map((at, axis) => (loose.includes(axis) ? point[axis] : at)));
    return mixed && !view.sampleAt(mixed) ? mixed : null;
  }

  private get misfits(): boolean {
    return restartsForMisfit(this.context, this.optimum) > 0;
  }

  private get scans(): AxisScan[] {
    const { context, memory } = this;
    const misfits = memory.scans.length > 0 && this.misfits;
    return memory.scans.map((state) => new AxisScan(context, state, misfits));
  }

  /** Flat parameters come first, and then the samples that fit best. */
  private nextRestart() {
    const { merit } = this.context;
    if (this.memory.scans.flatMap(({ restarts }) => restarts).length >= MAX_RESTARTS_PER_OPTIMUM) return undefined;
    return this.scans
      .filter(({ isFinished }) => isFinished)
      .flatMap((scan) => scan.restartsOffered().map((start) => ({ scan: scan.state, start })))
      .sort((a, b) => Number(b.scan.flat) - Number(a.scan.flat) || merit[a.start] - merit[b.start])
      .at(0);
  }

  /** Whether one of the first steps along an axis changed nothing, though that parameter matters at the optimum. */
  private startedOnPlateau(errors: Map<number, number>): boolean {
    const { context, optimum } = this;
    const { samples, start, domain } = context.view;
    const design = samples.slice(0, Math.max(1, start.length) + domain.axes.length);
    return design.some(({ point }, to) =>
      design.slice(0, to).some((before, from) => {
        const differs = (at: number, axis: number) => at !== before.point[axis];
        const axis = point.findIndex(differs);
        const error = errors.get(axis) ?? Infinity;
        if (axis !== point.findLastIndex(differs) || error > MIN_FLAT_STANDARD_ERROR) return false;
        const expected = ((point[axis] - before.point[axis]) / error) ** 2;
        return squaredChange(context, optimum, from, to) < Math.min(1, MAX_PLATEAU_CHANGE_SHARE * expected);
      }),
    );
  }

  /**
   * The optimum, with each real parameter that has an effect at least a standard error from its bounds. That costs the
   * fit little, whereas an amplitude of 0 would hide the effect of every parameter that it multiplies.
   */
  private originOffBounds(errors: Map<number, number>): number[] {
    const { samples, domain } = this.context.view;
    return Array.from(samples[this.optimum].point, (at, axis) => {
      const error = errors.get(axis) ?? Infinity;
      if (domain.axes[axis].kind !== 'real' || !(error <= MIN_FLAT_STANDARD_ERROR)) return at;
      const margin = Math.min(MAX_MOVE_OFF_BOUND, error);
      return Math.min(1 - margin, Math.max(margin, at));
    });
  }
}
