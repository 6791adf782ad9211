import type { StepConstraint } from '../../linalg/trust-region.js';
import { isMapping, suggestion } from '../spelling.js';
import type { ParameterValue, Params } from '../types.js';
import type { Axis, Domain, Point } from '../view.js';
import { conditionsWithInherited, meetsConditions, type ActivationConditions } from './conditions.js';
import { type Constraint, constraintsOn, holdsInDecimal, type ParameterSpace, violation } from './constraints.js';
import { clamp, type Dimension, dimensionOf } from './dimension.js';
import { evaluate } from './linear-expression.js';
import { projectInsideConstraints } from './projection.js';
import { roundOntoEqualities } from './rounding.js';

/** `repair` aims this far inside the constraints, trying each in turn. Wider ones survive corners and rounding. */
const REPAIR_MARGINS = [1e-12, 1e-6, 1e-3, 0.01, 0.03, 0.1, 0.3];
/** Points closer than 6e-14 along every axis count as one setting. */
const POINT_KEY_RESOLUTION = 2 ** 44;

/** Where an inactive parameter lies on its axis, so that settings which differ only in it are one point. */
const INACTIVE_AXIS_COORDINATE = 0.5;

/** Translates between the user's parameters and the unit cube. */
export class Space implements Domain {
  /** The parameters that can vary, one per axis, in the order declared. */
  readonly names: readonly string[];
  readonly axes: readonly Axis[];
  readonly hasConstraints: boolean;
  private readonly dimensionByName: ReadonlyMap<string, Dimension>;
  private readonly freeDimensions: ReadonlyMap<string, Dimension>;
  private readonly realDimensions: ReadonlyMap<string, Dimension>;
  private readonly dimensions: readonly Dimension[];
  private readonly axisByName: ReadonlyMap<string, number>;
  private readonly activationConditions: ReadonlyMap<string, ActivationConditions>;
  private readonly constraints: readonly Constraint[];
  /** The inequalities that involve a real parameter, and so can be kept with no tolerance for rounding. */
  private readonly exactInequalities: ReadonlySet<Constraint>;

  constructor(options: ParameterSpace) {
    const byName = Object.entries(options.parameters).map(
      ([name, parameter]) =>
        [name, dimensionOf('value' in parameter ? { choices: [parameter.value] } : parameter)] as const,
    );
    this.dimensionByName = new Map(byName);
    this.freeDimensions = new Map(byName.filter(([, { axis }]) => axis.kind === 'real' || axis.levels > 1));
    this.realDimensions = new Map(byName.filter(([, { axis }]) => axis.kind === 'real'));
    this.names = [...this.freeDimensions.keys()];
    this.dimensions = [...this.freeDimensions.values()];
    this.axes = this.dimensions.map(({ axis }) => axis);
    this.axisByName = new Map(this.names.map((name, axis) => [name, axis]));
    this.constraints = constraintsOn('parameters', options);
    this.activationConditions = conditionsWithInherited(options.parameters);
    this.hasConstraints = this.constraints.length > 0 || this.activationConditions.size > 0;
    this.exactInequalities = new Set(
      this.constraints.filter(
        ({ terms, equality }) => !equality && [...terms.keys()].some((n) => this.realDimensions.has(n)),
      ),
    );
  }

  /** Every active parameter's value at a point, the fixed ones included. */
  toParams(point: ArrayLike<number>): Params {
    const params: Params = {};
    for (const name of this.dimensionByName.keys())
      if (this.existsAt(point, name)) params[name] = this.valueAt(point, name);
    return params;
  }

  /** Maps params to the unit cube. They must have passed `check`. */
  toPoint(params: Params): Point {
    return new Float64Array(
      this.names.map((name, axis) =>
        Object.hasOwn(params, name) ? this.dimensions[axis].toUnit(params[name]) : this.inactiveCoordinate(axis),
      ),
    );
  }

  /** Returns a copy of params in declared order, without the inactive ones. Throws for a bad value or name. */
  check(params: unknown): Params {
    if (!isMapping(params)) throw new TypeError('params must be an object with a value for each parameter');
    const unknown = Object.keys(params).find((name) => !this.dimensionByName.has(name));
    if (unknown !== undefined) {
      throw new RangeError(`unknown parameter "${unknown}"; ${suggestion(unknown, [...this.dimensionByName.keys()])}`);
    }
    const checkedValue = (name: string, dimension: Dimension) => {
      const given = Object.hasOwn(params, name) ? params[name] : undefined;
      if (given === undefined && this.freeDimensions.has(name)) throw new RangeError(`parameter "${name}" is missing`);
      try {
        return given === undefined ? dimension.level(0) : dimension.check(given);
      } catch (error) {
        throw new RangeError(`parameter "${name}" ${(error as Error).message}`, { cause: error });
      }
    };
    // A condition's parent must be checked before its children, and it always has fewer requirements than they do.
    const depth = (name: string) => this.activationConditions.get(name)?.size ?? 0;
    const active = new Map<string, ParameterValue>();
    for (const [name, dimension] of [...this.dimensionByName].sort(([a], [b]) => depth(a) - depth(b))) {
      if (meetsConditions(this.activationConditions.get(name), (parent) => active.get(parent)))
        active.set(name, checkedValue(name, dimension));
    }
    const checked: Params = {};
    for (const name of this.dimensionByName.keys()) {
      const value = active.get(name);
      if (value !== undefined) checked[name] = value;
    }
    return checked;
  }

  /** Whether a parameter is active, given the values of the others. */
  isActiveIn(params: Readonly<Record<string, unknown>>, name: string): boolean {
    return meetsConditions(this.activationConditions.get(name), (parent) => params[parent] ?? this.fixedValue(parent));
  }

  /** The text of the first constraint between parameters that `params` breaks, if any. */
  brokenConstraint(params: Params): string | undefined {
    return this.constraints.find((constraint) => !holdsInDecimal(constraint, (name) => Number(params[name])))?.text;
  }

  snap(point: Point): Point {
    return point.map((unit, axis) => {
      if (!this.isActive(point, axis)) return this.inactiveCoordinate(axis);
      return this.axes[axis].kind === 'real' ? clamp(unit, 0, 1) : this.snapAxis(unit, axis);
    });
  }

  isActive(point: Point, axis: number): boolean {
    return this.existsAt(point, this.names[axis]);
  }

  levelCoordinate(axis: number, level: number): number {
    return this.dimensions[axis].toUnit(this.dimensions[axis].level(level));
  }

  allows(point: Point): boolean {
    const valueOf = (name: string) => this.valueAt(point, name) as number;
    return this.constraintsAt(point).every((constraint) =>
      this.exactInequalities.has(constraint)
        ? violation(constraint, valueOf) <= 0
        : holdsInDecimal(constraint, valueOf),
    );
  }

  repair(point: Point): Point | null {
    const snapped = this.snap(point);
    if (this.allows(snapped)) return snapped;
    const params = this.toParams(snapped);
    const constraints = this.constraintsAt(snapped);
    const involved = new Set(constraints.flatMap(({ terms }) => [...terms.keys()]));
    for (const margin of REPAIR_MARGINS) {
      const values = new Map([...involved].map((name) => [name, params[name] as number]));
      projectInsideConstraints(values, constraints, this.freeDimensions, margin);
      const unrounded = new Map(values);
      for (const [name, value] of values) values.set(name, this.dimensionByName.get(name)?.nearest(value) ?? value);
      roundOntoEqualities(values, unrounded, constraints, this.freeDimensions);
      projectInsideConstraints(values, constraints, this.realDimensions, margin);
      const repaired = this.snap(this.toPoint({ ...params, ...Object.fromEntries(values) }));
      if (this.allows(repaired)) return repaired;
    }
    return null;
  }

  stepLimits(point: Point): StepConstraint[] {
    const valueOf = (name: string) => this.valueAt(point, name) as number;
    return this.constraintsAt(point).map((constraint) => ({
      normal: Float64Array.from(this.names, (name, axis) => {
        const coefficient = constraint.terms.get(name) ?? 0;
        return coefficient && coefficient / (this.dimensions[axis].unitsPerValue?.(valueOf(name)) ?? Infinity);
      }),
      offset: -evaluate(constraint, valueOf),
      equality: constraint.equality,
    }));
  }

  /** A lookup key that is equal for all points that give the same params. */
  keyOf(point: Point): string {
    return Space.keyOfSnappedPoint(
      point.map((unit, axis) => this.snapAxis(this.isActive(point, axis) ? unit : INACTIVE_AXIS_COORDINATE, axis)),
    );
  }

  /** Like `keyOf`, without snapping, for a point that came from `toPoint`. */
  static keyOfSnappedPoint(point: Point): string {
    return point.map((unit) => Math.round(unit * POINT_KEY_RESOLUTION)).join();
  }

  /** Turns a gradient along the axes into one per unit of each active range parameter. Choices have none. */
  toUserGradient(params: Params, gradient: readonly number[]): Record<string, number> {
    const slopes = this.dimensions.flatMap((dimension, axis) => {
      const name = this.names[axis];
      return dimension.unitsPerValue && Object.hasOwn(params, name)
        ? [[name, gradient[axis] * dimension.unitsPerValue(params[name] as number)] as const]
        : [];
    });
    return Object.fromEntries(slopes);
  }

  private fixedValue(name: string): ParameterValue | undefined {
    return this.freeDimensions.has(name) ? undefined : this.dimensionByName.get(name)?.level(0);
  }

  private existsAt(point: ArrayLike<number>, name: string): boolean {
    return (
      this.activationConditions.size === 0 ||
      meetsConditions(this.activationConditions.get(name), (parent) => this.valueAt(point, parent))
    );
  }

  /** A constraint applies only where all its parameters are active. */
  private constraintsAt(point: Point): readonly Constraint[] {
    if (this.activationConditions.size === 0) return this.constraints;
    return this.constraints.filter(({ terms }) => [...terms.keys()].every((name) => this.existsAt(point, name)));
  }

  private inactiveCoordinate(axis: number): number {
    return this.snapAxis(INACTIVE_AXIS_COORDINATE, axis);
  }

  /** Rounds a coordinate to that of the nearest value that the parameter can take. */
  private snapAxis(unit: number, axis: number): number {
    return this.dimensions[axis].toUnit(this.dimensions[axis].toValue(unit));
  }

  valueAt(point: ArrayLike<number>, name: string): ParameterValue {
    const axis = this.axisByName.get(name);
    return axis === undefined ? (this.fixedValue(name) ?? NaN) : this.dimensions[axis].toValue(point[axis]);
  }
}
