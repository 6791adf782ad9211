// Places a parameter's draws on an axis that is zoomed in on them. The marginals and the pairs share these axes.
import { unpackColumn, type PackedColumn } from '../../../../campaign/packed-draws.js';
import type { ChoiceEstimate, Estimate, FitReport } from '../../../../search/inference/types.js';
import { clamp, dimensionOf } from '../../../../search/space/dimension.js';
import type { ChoiceParameter, Parameter, ParameterValue, RangeParameter } from '../../../../search/types.js';
import { valueText } from '../../format.js';
import { minAndMax, parameterScale, type ParameterScale } from '../../scale.js';

/** This share of the draws at each end may lie off the axis, so that a long tail does not squeeze the rest. */
const TAIL_SHARE = 0.002;
const AXIS_MARGIN_FRACTION = 0.06;

export interface DrawnParameter {
  parameter: RangeParameter | ChoiceParameter;
  /** The estimate is absent if the parameter is inactive at the best fit. */
  estimate?: Estimate | ChoiceEstimate;
  axis: ParameterScale;
  /** Each draw's place on the axis. It is NaN if the draw lies off the axis, or the parameter is inactive in it. */
  places: number[];
  /** The share of the draws in which the parameter is active. */
  activeShare: number;
  /** The stretch of the axis that belongs to the value at this place. For a real parameter it has no width. */
  cellAt: (place: number) => [from: number, to: number];
}

export function drawnParameters(
  parameters: [string, Parameter][],
  report: FitReport,
  columns: PackedColumn[],
): DrawnParameter[] {
  const definitions = new Map(parameters);
  const estimates = new Map(Object.entries({ ...report.estimates, ...report.choices }));
  return columns.flatMap((column) => {
    const parameter = definitions.get(column.name);
    // Just after an update, the draws may still be those of other parameters.
    if (!parameter || !('min' in parameter || 'choices' in parameter)) return [];
    const estimate = estimates.get(column.name);
    const values = unpackColumn(column);
    const active = values.filter((value) => value !== undefined);
    const shown = 'choices' in parameter ? parameter : zoomedRange(parameter, active.map(Number), estimate);
    const axis = parameterScale(column.name, shown);
    const isOnAxis = (value: ParameterValue) =>
      'choices' in shown || (Number(value) >= shown.min && Number(value) <= shown.max);
    const places = values.map((value) => (value !== undefined && isOnAxis(value) ? axis.at(value) : NaN));
    const cellAt = (place: number): [number, number] => {
      if ('choices' in shown) return [place - 0.5 / shown.choices.length, place + 0.5 / shown.choices.length];
      if (axis.kind === 'real') return [place, place];
      const [value, halfStep] = [Number(axis.valueAt(place)), (shown.step ?? 1) / 2];
      return [axis.at(value - halfStep) || 0, axis.at(value + halfStep)];
    };
    return { parameter, estimate, axis, places, activeShare: active.length / values.length, cellAt };
  });
}

/** The part of a range that holds the draws, the best fit and its interval, with a margin where the bounds allow. */
function zoomedRange(parameter: RangeParameter, draws: number[], estimate: DrawnParameter['estimate']): RangeParameter {
  const sorted = Float64Array.from(draws).sort();
  const tail = Math.floor(TAIL_SHARE * sorted.length);
  const marked = estimate && 'low' in estimate ? [estimate.value, estimate.low, estimate.high] : [];
  const whole = dimensionOf(parameter);
  const ends = minAndMax([sorted[tail], sorted[sorted.length - 1 - tail], ...marked]);
  const [from, to] = ends.map((end) => whole.toUnit(end));
  const margin = AXIS_MARGIN_FRACTION * (to - from || 1);
  const [min, max] = minAndMax([
    ...[from - margin, to + margin].map((unit) => Number(whole.toValue(unit))),
    ...ends.flatMap((end) => whole.neighbours(whole.nearest(end))),
  ]);
  return { ...parameter, min, max };
}

/**
 * Spreads the draws of each discrete value evenly over `share` of its cell, so that they do not hide each other.
 * `stride` is an irrational number, whose multiples never repeat; each axis of a plot needs another.
 */
export function spreadPlaces({ places, cellAt }: DrawnParameter, share: number, stride: number): number[] {
  return places.map((place, draw) => {
    if (Number.isNaN(place)) return place;
    const [from, to] = cellAt(place);
    return from + (to - from) * (0.5 + share * (((draw * stride) % 1) - 0.5));
  });
}

/** The value at a place, with the digits that tell it from the value a hundredth of the axis further on. */
export function valueTextAt({ axis }: DrawnParameter, place: number): string {
  if (axis.kind !== 'real') return valueText(axis.valueAt(place), 15);
  const [middle, next] = [0.5, 0.51].map((each) => Number(axis.valueAt(each)));
  return valueText(axis.valueAt(place), clamp(Math.ceil(Math.log10(Math.abs(middle / (next - middle)))) + 1, 3, 15));
}
