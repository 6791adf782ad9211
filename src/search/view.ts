// What a strategy sees of a search: the unit cube, with one axis for each free parameter, and the trials as samples in
// it, with losses to minimise.
import type { StepConstraint } from '../linalg/trust-region.js';
import type { FitLoss } from './residuals/loss.js';
import type { Params } from './types.js';

export type Point = Float64Array;

export type Axis =
  | { kind: 'real' }
  /** Integers and steps: `levels` ordered values, each owning an interval of the axis. */
  | { kind: 'ordered'; levels: number }
  /** `levels` unordered values, each owning an equal interval of the axis. */
  | { kind: 'choice'; levels: number };

export interface Domain {
  readonly axes: readonly Axis[];
  /** Whether linear constraints or conditional parameters rule out some points of the cube. */
  readonly hasConstraints: boolean;
  /** Where one level of a discrete axis lies, counting from 0. */
  levelCoordinate(axis: number, level: number): number;
  /** Every active parameter's value at a point. */
  toParams(point: Point): Params;
  /** False along the axis of a conditional parameter whose condition does not hold at this point. */
  isActive(point: Point, axis: number): boolean;
  /** The point that would really run: inside the cube, discrete coordinates on their levels, inactive ones central. */
  snap(point: Point): Point;
  /** Whether a snapped point keeps the linear constraints between parameters. */
  allows(point: Point): boolean;
  /** A snapped, allowed point close to `point`, or null if none was found. */
  repair(point: Point): Point | null;
  /** The constraints at a snapped point, as linear limits on a step from it. Exact unless a scale is logarithmic. */
  stepLimits(point: Point): StepConstraint[];
}

export const realAxes = ({ axes }: Domain): number[] => axes.flatMap(({ kind }, axis) => (kind === 'real' ? axis : []));

export const sameChoices = ({ axes }: Domain, a: Point, b: Point): boolean =>
  axes.every(({ kind }, axis) => kind !== 'choice' || a[axis] === b[axis]);

export type IterationStage = 'initialized' | 'beforeIteration' | 'afterIteration' | 'updated';

/** One distinct trial, or the repeats of one setting averaged into one. */
export interface Sample {
  /** The id of the sample's first trial. */
  readonly id: number;
  readonly point: Point;
  readonly status: 'pending' | 'completed' | 'failed';
  /** The loss for each objective: its value, negated where the goal is to maximise. Empty unless completed. */
  readonly losses: readonly number[];
  /** By how much each outcome constraint is broken; at most 0 where it is kept. Empty unless completed. */
  readonly violations: readonly number[];
  /** A fit's residuals, followed by one for each prior. Absent unless completed; an imported trial may have none. */
  readonly residuals?: Float64Array;
}

/** A live view of the search: it already includes a sample when the strategy is told of it. */
export interface SearchView {
  readonly domain: Domain;
  /** All the samples, in order of id. */
  readonly samples: readonly Sample[];
  readonly seed: number;
  /** How many more samples the budget allows. */
  readonly remainingSamples: number;
  readonly objectives: number;
  readonly outcomeConstraintCount: number;
  /** Turns residuals into a loss. It is present only when the goal is to fit. */
  readonly fitLoss?: FitLoss;
  /** Whether a fit is to go on until the whole posterior is known. */
  readonly wantsPosterior?: boolean;
  /** The noise: `auto` to detect it, `true` if of unknown size, or the standard deviation of a sample's first loss. */
  readonly noise: 'auto' | boolean | number;
  /** The user's start points, snapped; a strategy proposes those not yet taken before any of its own. */
  readonly start: readonly Point[];
  /** The sample, in any status, with the same setting as this snapped point. */
  sampleAt(point: Point): Sample | undefined;
  /** Tells listeners that a strategy which works in iterations has reached a stage. */
  announce(stage: IterationStage, iteration: number): void;
}

export function isFeasibleSample({ status, violations }: Sample): boolean {
  return status === 'completed' && violations.every((excess) => excess <= 0);
}
