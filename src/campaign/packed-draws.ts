// Draws from a posterior, at two bytes a value, which is finer than any plot. The page unpacks them in the browser.
import type { Draw } from '../search/inference/types.js';
import { clamp, dimensionOf } from '../search/space/dimension.js';
import type { ChoiceParameter, Parameter, ParameterValue, RangeParameter } from '../search/types.js';

const DRAW_COUNT = { least: 500, most: 2000 };
/** With many parameters there are fewer draws, so that they hold about this many values in all. */
const PREFERRED_VALUE_COUNT = 40_000;
/** A code up to this one is a place in the column's span. The next one means that the parameter is inactive. */
const LAST_CODE = 0xfffe;

/** One parameter's value in each draw. */
export interface PackedColumn {
  name: string;
  /** The values that were drawn: a list of choices, or the range from the least to the greatest. */
  span: RangeParameter | ChoiceParameter;
  /** Base64 of a big-endian 16-bit code for each draw. */
  codes: string;
}

export const plottedDrawCount = (parameterCount: number): number =>
  clamp(Math.floor(PREFERRED_VALUE_COUNT / parameterCount), DRAW_COUNT.least, DRAW_COUNT.most);

/** Leaves out the parameters that are fixed, or inactive in every draw. */
export function packDraws(parameters: Record<string, Parameter>, draws: readonly Draw[]): PackedColumn[] {
  return Object.entries(parameters).flatMap(([name, parameter]) => {
    const values = draws.map(({ params }) => (Object.hasOwn(params, name) ? params[name] : undefined));
    const distinct = [...new Set(values)].filter((value) => value !== undefined);
    if (distinct.length === 0 || !('min' in parameter || 'choices' in parameter)) return [];
    const span = spanOf(parameter, distinct);
    const dimension = dimensionOf(span);
    const codes = values.map((value) =>
      value === undefined ? LAST_CODE + 1 : Math.round(LAST_CODE * dimension.toUnit(value)),
    );
    return { name, span, codes: btoa(codes.map((code) => String.fromCharCode(code >> 8, code & 255)).join('')) };
  });
}

function spanOf(parameter: RangeParameter | ChoiceParameter, distinct: ParameterValue[]): PackedColumn['span'] {
  if ('choices' in parameter || distinct.length === 1) return { choices: distinct };
  const { scale, step, type } = parameter;
  const numbers = distinct as number[];
  return { min: Math.min(...numbers), max: Math.max(...numbers), scale, step, type };
}

/** A value is undefined in the draws where the parameter is inactive. */
export function unpackColumn({ span, codes }: PackedColumn): (ParameterValue | undefined)[] {
  const [dimension, bytes] = [dimensionOf(span), atob(codes)];
  return Array.from({ length: bytes.length / 2 }, (_, draw) => {
    const code = (bytes.charCodeAt(2 * draw) << 8) | bytes.charCodeAt(2 * draw + 1);
    return code > LAST_CODE ? undefined : dimension.toValue(code / LAST_CODE);
  });
}
