// Compares the search that a campaign file defines with the stored one.
import type { SearchOptions } from '../search/options/fields.js';
import { whyOptionsCannotChange, sameResiduals, withoutExtent } from '../search/trials/updating.js';
import type { Parameter } from '../search/types.js';
import { InputError } from './errors.js';

const MAX_DIFFERENCES_SHOWN = 10;

const NEW_NAME_ADVICE =
  'Undo the change, or give the campaign a new name. `gpso export` and `gpso import` carry results over.';
const NEW_FIT_ADVICE =
  'Undo the change, or give the campaign a new name. `gpso export` and `gpso add --file` run the same settings there.';

export interface DefinitionDifference {
  /** The path of the setting that differs, such as `parameters.x.max`. */
  key: string;
  before: string;
  after: string;
}

/** Lists the settings in which the two differ. A file may always change `budget` and `posterior`, so they are ignored. */
export function definitionDifferences(stored: SearchOptions, file: SearchOptions): DefinitionDifference[] {
  return findDifferences(withDefaultsForComparison(stored), withDefaultsForComparison(file));
}

/** Lists the change, if any, in whether the posterior is wanted. */
export const posteriorDifferences = (stored: SearchOptions, file: SearchOptions): DefinitionDifference[] =>
  findDifferences(stored.posterior ?? false, file.posterior ?? false, ['posterior']);

export const describeDifference = ({ key, before, after }: DefinitionDifference) => `${key}: ${before} -> ${after}`;

/** How the file differs from the stored campaign, in lines for people. Empty if it does not. */
export function describeMismatch(stored: SearchOptions, file: SearchOptions): string[] {
  const found = definitionDifferences(stored, file).map(
    ({ key, before, after }) => `${key}: stored ${before}, file ${after}`,
  );
  if (!sameResiduals(stored, file)) found.unshift('observations: the data, or how they are weighed, have been edited');
  return found.length > MAX_DIFFERENCES_SHOWN
    ? [...found.slice(0, MAX_DIFFERENCES_SHOWN), `${found.length - MAX_DIFFERENCES_SHOWN} more`]
    : found;
}

export const incompatibleChangeAdvice = (stored: SearchOptions, file: SearchOptions): string =>
  stored.goal === 'fit' || file.goal === 'fit' ? NEW_FIT_ADVICE : NEW_NAME_ADVICE;

/** Refuses a campaign file that defines another search than the stored campaign's. */
export function checkSameDefinition(name: string, stored: SearchOptions, file: SearchOptions): void {
  const found = describeMismatch(stored, file);
  if (found.length === 0) return;
  const problem = whyOptionsCannotChange(stored, file);
  const advice = problem
    ? `\`gpso update\` cannot apply this: ${problem}.\n${incompatibleChangeAdvice(stored, file)}`
    : 'Apply the change with `gpso update`, which keeps the results. Or undo it, or give the campaign a new name.';
  const heading = `The campaign file differs from the stored campaign "${name}":`;
  throw new InputError([heading, ...found.map((difference) => `  ${difference}`), advice].join('\n'));
}

function withDefaultsForComparison(search: SearchOptions): object {
  const withDefaults = ([name, parameter]: [string, Parameter]) => {
    const conditions = Object.entries(parameter.when ?? {}).map(
      ([parent, values]) => [parent, [values].flat().sort()] as const,
    );
    const when = parameter.when && Object.fromEntries(conditions);
    return [name, { ...('min' in parameter && { scale: 'linear', type: 'real' }), ...parameter, when }] as const;
  };
  const parameters = Object.fromEntries(Object.entries(search.parameters).map(withDefaults));
  const constraints = search.constraints.map(withoutSpaces).sort();
  return { ...withoutExtent(search), parameters, constraints, residuals: undefined };
}

const withoutSpaces = (text: string) => text.replace(/\s*([-+*<>=]+)\s*/g, '$1').trim();

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const isPlainList = (value: unknown) => Array.isArray(value) && !value.some(isObject);
const formatValue = (value: unknown) => (value === undefined ? 'absent' : JSON.stringify(value));

/** Compares two values key by key. A list of plain values is compared whole, as one new entry shifts the rest. */
export function findDifferences(stored: unknown, file: unknown, path: string[] = []): DefinitionDifference[] {
  if (!isObject(stored) || !isObject(file) || (isPlainList(stored) && isPlainList(file))) {
    const [before, after] = [formatValue(stored), formatValue(file)];
    return before === after ? [] : [{ key: path.join('.'), before, after }];
  }
  const [before, after] = [new Map(Object.entries(stored)), new Map(Object.entries(file))];
  const keys = new Set([...before.keys(), ...after.keys()]);
  return [...keys].flatMap((key) => findDifferences(before.get(key), after.get(key), [...path, key]));
}
