import { type Constrained, type Constraint, constraintsOn, keptInDecimal, violation } from '../constraints/parse.js';
import { isMapping, suggestion } from '../options/spelling.js';
import type { Axis, Domain, Point } from '../strategy.js';
import type { ParameterValue, Params } from '../types.js';
import { clamp, type Dimension, dimensionOf } from './dimension.js';
import { projectInside } from './projection.js';

/** Wider margins converge in narrow corners, and survive the rounding of discrete values. */
const REPAIR_MARGINS = [1e-12, 1e-6, 1e-3, 0.01, 0.03, 0.1, 0.3];
/** Points closer than 6e-14 along every axis count as one setting. */
const KEY_RESOLUTION = 2 ** 44;

/** Translates between the user's parameters and the unit cube. */
export class Space implements Domain {
  /** The parameters that can vary, one per axis, in the order declared. */
  readonly names: readonly string[];
  readonly axes: readonly Axis[];
  readonly constrained: boolean;
  private readonly all: ReadonlyMap<string, Dimension>;
  private readonly free: ReadonlyMap<string, Dimension>;
  private readonly reals: ReadonlyMap<string, Dimension>;
  private readonly dimensions: readonly Dimension[];
  private readonly axisOf: ReadonlyMap<string, number>;
  private readonly constraints: readonly Constraint[];
  /** Those that involve a real parameter, and so can be kept without any allowance for rounding. */
  private readonly exact: ReadonlySet<Constraint>;

  constructor(options: Constrained) {
    const all = Object.entries(options.parameters).map(
      ([name, parameter]) =>
        [name, dimensionOf('value' in parameter ? { choices: [parameter.value] } : parameter)] as const,
    );
    this.all = new Map(all);
    this.free = new Map(all.filter(([, { axis }]) => axis.kind === 'real' || axis.levels > 1));
    this.reals = new Map(all.filter(([, { axis }]) => axis.kind === 'real'));
    this.names = [...this.free.keys()];
    this.dimensions = [...this.free.values()];
    this.axes = this.dimensions.map(({ axis }) => axis);
    this.axisOf = new Map(this.names.map((name, axis) => [name, axis]));
    this.constraints = constraintsOn('parameters', options);
    this.constrained = this.constraints.length > 0;
    this.exact = new Set(this.constraints.filter(({ terms }) => [...terms.keys()].some((n) => this.reals.has(n))));
  }

  /** Every parameter's value at a point, the fixed ones included. */
  toParams(point: ArrayLike<number>): Params {
    const params: Params = {};
    for (const name of this.all.keys()) params[name] = this.valueAt(point, name);
    return params;
  }

  /** For params that pass `check`. */
  toPoint(params: Params): Point {
    return new Float64Array(this.dimensions.map((dimension, axis) => dimension.toUnit(params[this.names[axis]])));
  }

  /** A complete copy, in the order declared. Throws for a value that is missing, unknown or not allowed. */
  check(params: unknown): Params {
    if (!isMapping(params)) throw new TypeError('params must be an object with a value for each parameter');
    const unknown = Object.keys(params).find((name) => !this.all.has(name));
    if (unknown !== undefined) {
      throw new RangeError(`unknown parameter "${unknown}"; ${suggestion(unknown, [...this.all.keys()])}`);
    }
    const checked: Params = {};
    for (const [name, dimension] of this.all) {
      const given = Object.hasOwn(params, name) ? params[name] : undefined;
      if (given === undefined && this.free.has(name)) throw new RangeError(`parameter "${name}" is missing`);
      try {
        checked[name] = given === undefined ? dimension.level(0) : dimension.check(given);
      } catch (error) {
        throw new RangeError(`parameter "${name}" ${(error as Error).message}`, { cause: error });
      }
    }
    return checked;
  }

  /** The text of the first constraint between parameters that these break. */
  brokenConstraint(params: Params): string | undefined {
    return this.constraints.find((constraint) => !keptInDecimal(constraint, (name) => Number(params[name])))?.text;
  }

  snap(point: Point): Point {
    return point.map((unit, axis) => (this.axes[axis].kind === 'real' ? clamp(unit, 0, 1) : this.rerun(unit, axis)));
  }

  levelCoordinate(axis: number, level: number): number {
    return this.dimensions[axis].toUnit(this.dimensions[axis].level(level));
  }

  allows(point: Point): boolean {
    const valueOf = (name: string) => this.valueAt(point, name) as number;
    return this.constraints.every((constraint) =>
      this.exact.has(constraint) ? violation(constraint, valueOf) <= 0 : keptInDecimal(constraint, valueOf),
    );
  }

  repair(point: Point): Point | null {
    const snapped = this.snap(point);
    if (this.allows(snapped)) return snapped;
    const params = this.toParams(snapped);
    const involved = new Set(this.constraints.flatMap(({ terms }) => [...terms.keys()]));
    for (const margin of REPAIR_MARGINS) {
      const values = new Map([...involved].map((name) => [name, params[name] as number]));
      projectInside(values, this.constraints, this.free, margin);
      for (const [name, value] of values) values.set(name, this.all.get(name)?.nearest(value) ?? value);
      projectInside(values, this.constraints, this.reals, margin);
      const repaired = this.toPoint({ ...params, ...Object.fromEntries(values) });
      if (this.allows(repaired)) return repaired;
    }
    return null;
  }

  /** Equal for points that give the same params. */
  keyOf(point: Point): string {
    return Space.keyOfExact(point.map((unit, axis) => this.rerun(unit, axis)));
  }

  /** The same key, for a point that came from `toPoint`. */
  static keyOfExact(point: Point): string {
    return point.map((unit) => Math.round(unit * KEY_RESOLUTION)).join();
  }

  /** Turns a gradient along the axes into one per unit of each range parameter. Choices have none. */
  toSlopes(params: Params, gradient: readonly number[]): Record<string, number> {
    const slopes = this.dimensions.flatMap((dimension, axis) => {
      const name = this.names[axis];
      return dimension.unitsPer ? [[name, gradient[axis] * dimension.unitsPer(params[name] as number)] as const] : [];
    });
    return Object.fromEntries(slopes);
  }

  /** The coordinate of the value that would really run. */
  private rerun(unit: number, axis: number): number {
    return this.dimensions[axis].toUnit(this.dimensions[axis].toValue(unit));
  }

  private valueAt(point: ArrayLike<number>, name: string): ParameterValue {
    const axis = this.axisOf.get(name);
    return axis === undefined ? (this.all.get(name)?.level(0) ?? NaN) : this.dimensions[axis].toValue(point[axis]);
  }
}
