import { likelyWord } from '../options/spelling.js';
import type { Parameter } from '../types.js';
import { combined, type Linear, parseLinear } from './linear-expression.js';

/** Kept where the expression is at most 0, or below 0 if strict. */
export interface Constraint extends Linear {
  text: string;
  strict: boolean;
  /** Between parameters, and so known before a trial runs; or on one metric of its outcome. */
  on: 'parameters' | 'outcome';
}

export interface Constrained {
  parameters: Record<string, Parameter>;
  constraints?: readonly string[];
}

// The look-ahead skips signs inside a {braced name}.
const COMPARISON = /(<=|>=|≤|≥|<|>|[=!]?=)(?![^{]*\})/;

function isNumeric(parameter: Parameter): boolean {
  if ('min' in parameter) return true;
  return ('choices' in parameter ? parameter.choices : [parameter.value]).every((value) => typeof value === 'number');
}

function subject({ terms, constant }: Linear, parameters: Constrained['parameters']): Constraint['on'] {
  if (![constant, ...terms.values()].every(Number.isFinite)) throw new Error('its numbers must be finite');
  if ([...terms.values()].every((value) => value === 0)) throw new Error('it depends on no parameter or metric');
  const names = [...terms.keys()];
  const metric = names.find((name) => !Object.hasOwn(parameters, name));
  if (metric === undefined) {
    const text = names.find((name) => !isNumeric(parameters[name]));
    if (text !== undefined) throw new Error(`parameter "${text}" is not numeric`);
    return 'parameters';
  }
  if (names.length === 1) return 'outcome';
  const likely = likelyWord(metric, Object.keys(parameters));
  const fix = likely === undefined ? 'a metric must stand alone, as in "stress <= 250"' : `did you mean "${likely}"?`;
  throw new Error(`"${metric}" is not a parameter; ${fix}`);
}

/** One constraint per comparison, so `0 <= a - b <= 1` gives two. */
export function parseConstraint(text: string, parameters: Constrained['parameters']): Constraint[] {
  try {
    const pieces = text.split(COMPARISON);
    const signs = pieces.filter((_, index) => index % 2 === 1);
    if (signs.length === 0) throw new Error('it needs <= or >=');
    if (signs.some((sign) => /^[=!]/.test(sign))) {
      throw new Error('use <= or >=; for an equality, drop one parameter and compute it in the simulation');
    }
    const sides = pieces.filter((_, index) => index % 2 === 0).map(parseLinear);
    return signs.map((sign, index) => {
      const [less, more] = /[<≤]/.test(sign) ? [index, index + 1] : [index + 1, index];
      const excess = combined(sides[less], sides[more], -1);
      return { ...excess, text, strict: sign === '<' || sign === '>', on: subject(excess, parameters) };
    });
  } catch (error) {
    throw new Error(`cannot use "${text}": ${(error as Error).message}`, { cause: error });
  }
}

// Ranking asks for the constraints once per trial.
const parsed = new WeakMap<Constrained, Constraint[]>();

export function constraintsOn(on: Constraint['on'], options: Constrained): Constraint[] {
  const all = parsed.get(options) ?? (options.constraints ?? []).flatMap((t) => parseConstraint(t, options.parameters));
  parsed.set(options, all);
  return all.filter((constraint) => constraint.on === on);
}

/** By how much a constraint is broken; at most 0 where it is kept. */
export function violation({ constant, terms, strict }: Constraint, valueOf: (name: string) => number): number {
  let total = 0;
  for (const [name, coefficient] of terms) total += coefficient * valueOf(name);
  total += constant;
  return strict && total === 0 ? Number.MIN_VALUE : total;
}

/** Whether written decimals keep a constraint, so that 0.1 + 0.2 <= 0.3 holds despite binary rounding. */
export function keptInDecimal(constraint: Constraint, valueOf: (name: string) => number): boolean {
  let size = Math.abs(constraint.constant);
  for (const [name, coefficient] of constraint.terms) size += Math.abs(coefficient * valueOf(name));
  const rounding = 4 * Number.EPSILON * size;
  return violation(constraint, valueOf) <= (constraint.strict ? -rounding : rounding);
}
